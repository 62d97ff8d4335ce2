"""A ceiling over the rate of every allowed mass function in a box (docs/methods/proofs.md)."""

from typing import NamedTuple

import numpy as np

from pbh_prospects.optimise.peaks.box import Scope, caps_in
from pbh_prospects.optimise.peaks.envelope import Envelope, Tilted
from pbh_prospects.optimise.peaks.programme import STEEPEST, Planes, Programmes
from pbh_prospects.optimise.peaks.ties import conditions, ties
from pbh_prospects.optimise.peaks.unknowns import Unknowns
from pbh_prospects.physics.units import Array

MOST_CUTS, PLANES = 4, 8
TOUCH = np.linspace(-1, 1, 7)
PRICES = np.array([0.6, 1.0])
"""On a limit's load, in units of the rate to be proven."""
NONE = np.zeros(0, int)
PAIRED_FROM = 0.02
"""The share of the partners' weight from which one is given products."""
PER_SLOPE, PER_WIDTH, LEAST_FELT = 0.1, np.array([0.001, 0.02, 0.01, 0.005]), 0.01
"""Of the estimates that choose what is halved. They set a proof's speed, and nothing else."""


class Ceiling(NamedTuple):
    """`value` is in units of the rate to be proven. The rest is where the programme ended.

    `weights` are the neighbours', and `products` are as in `Unknowns.products`. `by_side` and
    `by_group` estimate how much of the ceiling is owed to the width of each.
    """

    value: float
    weights: Array
    products: Array
    by_side: Array
    by_group: Array
    unknowns: Unknowns
    basis: object


class Load(NamedTuple):
    """Limits as rows of a programme."""

    tilted: Tilted
    rows: Array


class CeilingRelaxation:
    """The programmes of one proof. The rate to be proven grows as f_DP to the `power`.

    It begins with few unknowns, and gains more where `split_group` and `pair` ask for them.
    """

    def __init__(
        self, envelope: Envelope, scope: Scope, power: float, programmes: Programmes
    ) -> None:
        self.envelope, self.model, self.scope, self.power = envelope, envelope.model, scope, power
        self._programmes, self._planes = programmes, Planes(self.model.matrix, PLANES)
        self._moments = np.pad(self.model.moments, ((0, 0), (self.model.first, 0)))
        self._latest: dict[bool, Ceiling] = {}
        starts = np.unique([0, self.model.in_dp.sum() - 1])
        self._plain = self._paired = Unknowns(self.model, starts, NONE)

    def split_group(self, group: int) -> None:
        starts, sizes = self._plain.starts, self._plain.sizes
        starts = np.insert(starts, group + 1, starts[group] + (sizes[group] + 1) // 2)
        self._plain = Unknowns(self.model, starts, NONE)
        self._paired = Unknowns(self.model, starts, self._paired.paired)

    def pair(self, weights: Array) -> bool:
        """Give products to the partners that have much weight here. Whether any lacked them."""
        own, before = weights[self._plain.outside], self._paired.paired
        paired = np.union1d(before, np.flatnonzero(own > PAIRED_FROM * own.sum()))
        if len(paired) > len(before):
            self._paired = Unknowns(self.model, self._plain.starts, paired)
        return len(paired) > len(before)

    def _loads(
        self, unknowns: Unknowns, box: Array, caps: Array, weights: Array, products: Array
    ) -> list[Load]:
        """Each says that a sum is at most e^t, which lies under its chord."""
        envelope, own = self.envelope, weights[unknowns.outside]
        window = envelope.window_limits(box, self.scope, products)
        cuts = envelope.cuts(box, self.scope, own)
        cut_rows = unknowns.rows(len(cuts.values))
        cut_rows[:, unknowns.w] = cuts.values * unknowns.partners(caps)
        loads = [Load(window, unknowns.on_window_pairs(window.values, caps)), Load(cuts, cut_rows)]
        if len(unknowns.paired):
            pairs = envelope.partner_limits(box, self.scope, unknowns.paired, own[unknowns.paired])
            loads.append(Load(pairs, unknowns.on_partner_pairs(pairs.values, caps)))
        for tilted, rows in loads:
            reach = np.abs(tilted.slopes).sum(axis=1) + 1e-12
            rise = np.sinh(reach) / reach
            rows[:, unknowns.side] = -2 * tilted.slopes * rise[:, None]
            rows[:, -1] = np.cosh(reach) - tilted.slopes.sum(axis=1) * rise
        return loads

    def _surpluses(
        self, unknowns: Unknowns, box: Array, caps: Array, rate: Tilted, unit: float
    ) -> list[Load]:
        """Rows for what beats the `unit` within a limit: rate - price·load > unit - price."""
        found, growth = [], np.exp(np.abs(rate.slopes).sum())
        surpluses = self.envelope.surplus(box, self.scope, rate, self.power, PRICES * unit)
        for price, surplus in zip(PRICES, surpluses, strict=True):
            rows = unknowns.on_window_pairs(-surplus.values / unit, caps)
            rows[:, unknowns.growth] = (1 - price) * growth
            scale = (-rows.min(axis=1) / 10).clip(min=1.0)
            sizes = np.abs(surplus.values) / (unit * scale[:, None, None])
            found.append(Load(surplus._replace(values=sizes), rows / scale[:, None]))
        return found

    def _box_rows(self, unknowns: Unknowns, box: Array, caps: Array, slopes: Array) -> list[Array]:
        reach, tangents = np.abs(slopes).sum(), unknowns.rows(len(TOUCH))
        tangents[:, unknowns.side], tangents[:, -1] = 2 * slopes, TOUCH * reach - 1 + slopes.sum()
        tangents[:, unknowns.growth] = -np.exp(reach * (1 - TOUCH))[:, None]
        ranges, tied, (least, most) = conditions(box), ties(box), self.scope.f_pbh
        tie_rows = unknowns.on_weights(tied[:, :3] @ self._moments, tied[:, -1], box, caps)
        tie_rows[:, unknowns.side] = tied[:, 3:-1]
        totals = np.outer([1 / most, -1 / most], np.ones(len(caps)))
        return [
            tangents,
            tie_rows,
            unknowns.window_weights(box),
            unknowns.on_weights(totals, np.array([1, -least / most]), box, caps),
            unknowns.times_each_group(ranges[:, :3] @ self._moments, ranges[:, -1], box, caps),
        ]

    def ceiling(
        self, box: Array, unit: float, last: Ceiling | None = None, paired: bool = False
    ) -> Ceiling:
        """`unit` is the rate to be proven at the scope's greatest f_DP. `last` is the ceiling of
        a box nearby, whose point chooses the slopes."""
        unknowns, first = self._paired if paired else self._plain, self.model.first
        caps = caps_in(self.model, box, self.scope)
        weights = products = 1e-6 * np.where(self.model.in_dp, 1.0, caps[first:])
        if last is not None:
            weights, products = weights + last.weights, products + last.products
        rate = self.envelope.observed(box, self.scope, products, self.power)
        cost = unknowns.on_window_pairs(-rate.values / unit, caps)[0, :-1]
        reach, scale = np.abs(rate.slopes).sum(), max(1.0, -cost.min() / 10)
        cost[unknowns.growth] = np.exp(reach)
        loads = (
            self._loads(unknowns, box, caps, weights, products) if self.scope.constrained else []
        )
        if loads:
            loads = [*self._surpluses(unknowns, box, caps, rate, unit), *loads]
        fixed = [unknowns.equalities, *(load.rows for load in loads)]
        fixed += self._box_rows(unknowns, box, caps, rate.slopes[0])
        if len(unknowns.paired):
            fixed.append(unknowns.under_squares(weights[unknowns.outside], caps))
        known = (each for each in (last, self._latest.get(paired)) if each is not None)
        basis = next((each.basis for each in known if each.unknowns is unknowns), None)
        equalities = len(unknowns.equalities)
        for _ in range(MOST_CUTS):
            planes = unknowns.on_weights(self._planes.rows, np.ones(PLANES), box, caps)
            rows = np.vstack(fixed + [planes] * self.scope.constrained)
            np.minimum(rows[:, :-1], STEEPEST, out=rows[:, :-1])
            least, point, prices, basis = self._programmes.solve(
                cost / scale, rows, basis, equalities
            )
            whole = unknowns.weights(point, box, caps)
            if least >= 0 or not (self.scope.constrained and self._planes.cut_off(whole)):
                break
        # The rate times e^t is at most e^t less the programme's least cost.
        value = 1 - least * scale * np.exp(reach if least < 0 else -reach)
        value = max(0.0, value) if np.isfinite(value) else np.inf
        if loads and prices[equalities:][: len(PRICES) * len(loads[0].rows)].any():
            value = max(value, 1.0)  # those rows hold only for what has more than the unit
        found = Ceiling(
            value, whole[first:], unknowns.products(point, caps), NONE, NONE, unknowns, basis
        )
        self._latest[paired] = found
        if value <= 1:
            return found
        worth = prices[equalities:] * scale / max(-cost.clip(max=0) @ point, 1e-9)
        return self._with_estimates(found, box, rate, loads, worth)

    def _with_estimates(
        self, found: Ceiling, box: Array, rate: Tilted, loads: list[Load], worth: Array
    ) -> Ceiling:
        """These only choose what is halved next. `worth` is the price of each row of `loads`."""
        unknowns, own = found.unknowns, found.weights[found.unknowns.outside]
        parts = rate.values[0] * found.products
        parts /= parts.sum() + 1e-300
        by_side = (rate.errors[:, 0] * parts).sum(axis=(1, 2))
        by_side += PER_SLOPE * (np.abs(rate.slopes[0]) + by_side)
        paired = own[unknowns.paired]
        limited = worth[: sum(len(load.rows) for load in loads[: len(PRICES) + 1])].sum()
        for (tilted, rows), amounts in zip(
            loads,
            [*[found.products] * (len(PRICES) + 1), own, np.outer(paired, paired)],
            strict=False,
        ):
            prices, worth = worth[: len(rows)], worth[len(rows) :]
            priced = ((tilted.values * amounts).T * prices).T.clip(max=1.0)
            by_side += (tilted.errors * priced).reshape(4, -1).sum(axis=1)
        # No side is left wide for ever: a narrower one also tightens the programme's rows.
        by_side += PER_WIDTH * np.log(box[1] / box[0])
        mass = self.model.forms.mass[unknowns.inside]
        spans = np.log(mass[unknowns.starts + unknowns.sizes - 1] / mass[unknowns.starts])
        # A group's span costs little where the window adds little to n and to the limits.
        numbers = found.weights * self.model.moments[1]
        felt = LEAST_FELT + numbers[unknowns.inside].sum() / numbers.sum() + limited
        by_group = np.add.reduceat(parts.sum(axis=1), unknowns.starts) * spans * min(1.0, felt)
        return found._replace(by_side=by_side, by_group=by_group)
