"""The unit of each numeric column, for a table's stamp."""

UNKNOWN = "not stated"
_COLUMNS = {
    "Msun": "mass masses masses_for_one width lower_edge upper_edge m0 m1 m2 window_min"
    " lighter_mass heavier_mass lognormal_m0 lightest_neighbour",
    "yr": "time",
    "1/yr": "rate state_rate start_rate chain_rates level bound lognormal_rate",
    "Gpc^-3 yr^-1": "merger_rate dp_merger_rate reference_rate",
    "fraction of the dark matter": "f_pbh f_max weights f_dp f_dp_for_one weights_for_one"
    " none_below excluded_from lognormal_f_pbh",
    "that of the column which `compared` names": "low high",
    "1": "r_dp excess constraint_norm omega_gw gap nodes sigma lognormal_sigma scale confidence"
    " ratio uncovered_share f2_over_f1 chain step bin i j error from_x from_y to_x to_y"
    " chain_spread refinement_gain mixing_gain polish_gain proof_gain",
}
_UNITS = {column: unit for unit, columns in _COLUMNS.items() for column in columns.split()}
# The solvers' tables mix observables, each of which has its own unit.
_OF_THE_SOLVER = ("weight", "coefficients", "peaks", "scale", "largest_n")


def unit_of(table: str | None, column: str) -> str:
    """ "1" is a pure number. A column that is not listed here is not taken for one."""
    if table == "pair_tables" and column in _OF_THE_SOLVER:
        return "internal to the solver"
    return _UNITS.get(column, UNKNOWN)
