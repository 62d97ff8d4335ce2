"""How a refinement starts its new points."""

from matplotlib.figure import Figure

from pbh_prospects.plots.frames import Tables
from pbh_prospects.plots.rendering import new_figure
from pbh_prospects.plots.style import BLUE, COLUMN, F_PBH, ORANGE, R_DP, grey


def refinement_schematic(tables: Tables) -> Figure:
    links = tables["schematic"]
    is_new = (links["from_x"] != links["to_x"]) | (links["from_y"] != links["to_y"])
    figure = new_figure(COLUMN, COLUMN + 0.2)
    axes = figure.subplots()
    arrow = {"arrowstyle": "-|>", "color": grey(0.75), "shrinkA": 6, "shrinkB": 6, "linewidth": 0.8}
    for link in links[is_new].itertuples():
        axes.annotate("", (link.to_x, link.to_y), (link.from_x, link.from_y), arrowprops=arrow)
    axes.scatter("to_x", "to_y", 70, ORANGE, data=links[~is_new], label="initial grid")
    axes.scatter("to_x", "to_y", 45, BLUE, data=links[is_new], label="added by the refinement")
    axes.set(aspect="equal", xticks=[], yticks=[], xlabel=f"log {R_DP}", ylabel=f"log {F_PBH}")
    axes.spines[:].set_visible(False)
    figure.legend(loc="outside upper center", ncols=2, handletextpad=0)
    return figure
