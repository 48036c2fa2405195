"""The program with its decisions relaxed, as one HiGHS model that lives through the whole search.

Nearly all pieces lie far from the clearing price. So a stack enters as a few stretches of its net
supply curve, each one column at its mean price, and the stretch on which the price lands is cut
again. That model can only understate welfare. At any prices it errs in just one stretch of each
stack, by an amount that is easy to compute, and adding those amounts gives a true upper bound.

Three more things keep it small and quick. Flow-based margins and ramps join only when they are
broken. A complex order sleeps, held on or off without its linking rows, until the prices say that it
would rather switch. And all costs are shifted by estimated duals, which leaves the problem the same
but makes the simplex start from those duals. The basis is kept throughout.
"""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from tieline.auction.deadline import Deadline
from tieline.auction.estimate import Estimate, estimate
from tieline.auction.model import Model
from tieline.auction.program import Floats, Ints, Mask, Role, Rule
from tieline.auction.solvers import add_columns, load_highs
from tieline.auction.stacks import Stacks
from tieline.errors import Failure

_FIRST_CUTS = np.array([-12, -3, -0.6, 0.6, 3, 12], float)
"""EUR/MWh from a stack's estimated price."""
_NEAR_MW = 20
"""A row with less slack than this in the estimate is loaded from the start."""
_STEEPEST_EDGE, _DEVEX = 2, 1
"""Steepest edge is ten times as fast from a cold start; Devex needs no set-up after a change."""
_Status = highspy.HighsModelStatus


@dataclass(frozen=True)
class Point:
    """A solution. Welfare at the true optimum lies between `value` and `bound`."""

    value: float
    bound: float
    volumes: Floats
    """How far each stack has come along its curve."""
    x: Floats
    """Every column that is not a piece."""
    reduced_costs: Floats
    """Of the same columns."""
    y: Floats


class Relaxation:
    def __init__(
        self, model: Model, deadline: Deadline, premium: Floats | None = None, upper: Floats | None = None
    ) -> None:
        """`premium` is extra welfare for each decision. `upper` replaces the pieces' MW."""
        program, self.offset = model.program, model.pieces.count
        self._program, self._deadline = program, deadline
        self.stacks = Stacks(model.pieces, program.upper[: self.offset] if upper is None else upper)
        self._hours = model.pieces.slots.hours
        self._means = model.pieces.slots.means(program.balances)
        self._injections = (self._means.T @ sparse.diags(self._hours)).tocsc()
        self._others = program.matrix[:, self.offset :].tocsr()
        self._cost = program.cost[self.offset :].copy()
        if premium is not None:
            self._cost[model.decisions.column - self.offset] -= premium
        self._lower, self._upper = program.lower[self.offset :].copy(), program.upper[self.offset :].copy()

        guess = estimate(model, self.stacks, self._others, self._injections, deadline)
        is_complex = program.role[model.decisions.column] == Role.ACTIVATION
        self._activations: Ints = model.decisions.column[is_complex] - self.offset
        self._sub_orders = model.decisions.dependants[is_complex][:, self.offset :]
        self._asleep: Mask = np.ones(len(self._activations), bool)
        self._held: Floats = guess.x[self._activations].round()
        self._load_rows(guess)
        self._load_stacks()
        self._wake(np.abs(guess.x[self._activations] - self._held) > 0.01)

    def _load_rows(self, guess: Estimate) -> None:
        """A row with an estimated dual gets a slack column, which can carry that dual as its cost."""
        program = self._program
        activity, equal = self._others @ guess.x, program.row_lower == program.row_upper
        near = np.minimum(activity - program.row_lower, program.row_upper - activity) < _NEAR_MW
        self._loaded: Mask = (equal | near) & (program.rule != Rule.LINK)
        self._rows: Ints = np.flatnonzero(self._loaded)
        self._shift: Floats = np.where(self._loaded, guess.y, 0)
        slack = self._loaded & ~equal & (np.abs(self._shift) > 0)
        row_lower, row_upper = np.where(slack, 0, program.row_lower), np.where(slack, 0, program.row_upper)
        row_lower[: program.balances] = row_upper[: program.balances] = self._injections @ self.stacks.demand
        rows, cost = self._rows, self._cost - self._others.T @ self._shift
        self._highs = load_highs(cost, self._others[rows], row_lower[rows], row_upper[rows], self._lower, self._upper)
        slacks = -sparse.identity(len(rows), format="csc")[:, slack[rows]]
        add_columns(self._highs, self._shift[slack], slacks, program.row_lower[slack], program.row_upper[slack])
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _STEEPEST_EDGE)

    def _load_stacks(self) -> None:
        stacks = self.stacks
        self._centres: Floats = self._means @ self._shift[: self._program.balances]
        every = np.repeat(np.arange(stacks.count), len(_FIRST_CUTS))
        cuts = stacks.position_at_price(every, (self._centres[:, None] + _FIRST_CUTS).ravel())
        self._cuts: Floats = np.unique(np.concatenate([[0.0], stacks.end, cuts]))
        """Stretch `k` runs from cut `k` to cut `k + 1`."""
        self._stack: Ints = stacks.stack[self._cuts[:-1].astype(np.int64)]
        self._mw, self._price = stacks.stretch(self._cuts[:-1], self._cuts[1:])
        self._column: Ints = self._add_stretches(np.ones(len(self._stack), bool))

    def _stretch_costs(self, chosen: Mask | Ints) -> Floats:
        stack = self._stack[chosen]
        return (self._price[chosen] - self._centres[stack]) * self._hours[stack]

    def _add_stretches(self, chosen: Mask) -> Ints:
        stack, first = self._stack[chosen], self._highs.getNumCol()
        matrix = self._injections[:, stack]
        add_columns(self._highs, self._stretch_costs(chosen), matrix, np.zeros(len(stack)), self._mw[chosen])
        return first + np.arange(len(stack))

    def solve(self, lower: Floats, upper: Floats, tolerance: float, cutoff: float = -np.inf) -> Point | None:
        """Solves within these bounds on the columns that are not pieces; None if nothing is feasible.

        Stops once the bound is within `tolerance` EUR of the value, or no more than `cutoff`.
        """
        free = lower[self._activations] < upper[self._activations]
        while True:
            self._set_bounds(lower, upper)
            if not self._run():
                if self._wake(free):
                    continue
                return None
            point, errors, prices, regrets = self._read(free)
            if point.bound <= cutoff:
                return point
            grown = self._wake(regrets > 1e-7) | self._add_broken_rows(point.x)
            refined = errors.sum() > tolerance and self._refine(errors, prices, tolerance)
            if not grown and not refined:
                return point

    def _set_bounds(self, lower: Floats, upper: Floats) -> None:
        lower, upper, sleeping = lower.copy(), upper.copy(), self._activations[self._asleep]
        lower[sleeping] = upper[sleeping] = np.clip(self._held[self._asleep], lower[sleeping], upper[sleeping])
        upper[self._sub_orders[upper[self._activations] == 0].indices] = 0
        changed = np.flatnonzero((lower != self._lower) | (upper != self._upper)).astype(np.int32)
        self._highs.changeColsBounds(len(changed), changed, lower[changed], upper[changed])
        self._lower, self._upper = lower, upper

    def _run(self) -> bool:
        highs = self._highs
        for _ in range(2):
            self._deadline.check()
            highs.setOptionValue("time_limit", highs.getRunTime() + self._deadline.left() + 0.01)
            highs.run()
            status = highs.getModelStatus()
            highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
            if status in (_Status.kOptimal, _Status.kModelEmpty):
                return True
            if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
                return False
            self._deadline.check()
            highs.clearSolver()  # numerical trouble: start once more without the basis
            highs.setOptionValue("simplex_dual_edge_weight_strategy", _STEEPEST_EDGE)
        raise Failure(f"the linear solver stopped with {highs.modelStatusToString(status)!r}")

    def _read(self, free: Mask) -> tuple[Point, Floats, Floats, Floats]:
        """The point; each stack's error and price; and what each sleeper would gain by switching."""
        solution, stacks = self._highs.getSolution(), self.stacks
        values, y = np.array(solution.col_value), self._shift.copy()
        y[self._rows] += solution.row_dual or 0.0
        x, taken = np.clip(values[: len(self._cost)], self._lower, self._upper), values[self._column]
        value = stacks.demand_value - float(self._cost @ x + (self._price * self._hours[self._stack]) @ taken)
        prices = self._means @ y[: self._program.balances]
        errors = self._errors(prices)

        reduced_costs, sleeping = self._cost - self._others.T @ y, self._activations[self._asleep]
        earnings = np.minimum(reduced_costs, 0) * self._program.upper[self.offset :]
        reduced_costs[sleeping] += (self._sub_orders @ earnings)[self._asleep]
        switching = reduced_costs[self._activations] * np.where(x[self._activations] > 0.5, 1, -1)
        regrets = np.where(self._asleep & free, np.maximum(switching, 0), 0)

        bound = value + float(errors.sum() + regrets.sum())
        volumes = np.bincount(self._stack, taken, stacks.count).astype(float)
        return Point(value, bound, volumes, x, reduced_costs, y), errors, prices, regrets

    def _errors(self, prices: Floats) -> Floats:
        """How much more each stack would earn at these prices on its true curve than in stretches."""
        if not len(self._stack):
            return np.zeros(self.stacks.count)
        ideal = self.stacks.position_at_price(np.arange(self.stacks.count), prices)
        stretch = np.minimum(np.searchsorted(self._cuts, ideal, "right") - 1, len(self._stack) - 1)
        mw, mean = self.stacks.stretch(self._cuts[stretch], ideal)
        error = (prices - mean) * mw - np.maximum(prices - self._price[stretch], 0) * self._mw[stretch]
        return np.where(ideal < self.stacks.end, np.maximum(error, 0) * self._hours, 0.0)

    def _refine(self, errors: Floats, prices: Floats, tolerance: float) -> bool:
        """Cuts the stretches that err most at the price, and a little to either side of it."""
        stacks = self.stacks
        chosen = np.flatnonzero(errors > max(tolerance / (2 * np.count_nonzero(errors)), 1e-12))
        price = prices[chosen]
        ideal = stacks.position_at_price(chosen, price)
        stretch = np.searchsorted(self._cuts, ideal, "right") - 1
        below = price - stacks.price_at(self._cuts[stretch])
        above = stacks.price_at(self._cuts[stretch + 1] - 1e-7) - price
        reach = np.minimum(np.abs(below), np.abs(above)) / 2
        fresh = [ideal, *(stacks.position_at_price(chosen, price + way * reach) for way in (-1, 1))]
        cuts = np.unique(np.concatenate([self._cuts, *fresh]))
        if len(cuts) == len(self._cuts):
            return False
        self._recut(cuts)
        return True

    def _recut(self, cuts: Floats) -> None:
        """Of a stretch's parts, the one nearest its old price keeps its column, so the duals move little."""
        old = np.searchsorted(self._cuts, cuts[:-1], "right") - 1
        split = np.bincount(old)[old] > 1
        mw, price = self._mw[old], self._price[old]
        mw[split], price[split] = self.stacks.stretch(cuts[:-1][split], cuts[1:][split])
        parts = np.flatnonzero(split)
        parts = parts[np.lexsort((np.abs(price - self._price[old])[parts], old[parts]))]
        heirs = parts[np.unique(old[parts], return_index=True)[1]]
        self._cuts, self._mw, self._price = cuts, mw, price
        self._stack, self._column = self._stack[old], self._column[old]
        heirs = heirs[np.argsort(self._column[heirs])]
        kept = self._column[heirs].astype(np.int32)
        self._highs.changeColsBounds(len(kept), kept, np.zeros(len(kept)), mw[heirs])
        self._highs.changeColsCost(len(kept), kept, self._stretch_costs(heirs))
        split[heirs] = False
        self._column[split] = self._add_stretches(split)

    def _wake(self, chosen: Mask) -> bool:
        chosen = chosen & self._asleep
        if not chosen.any():
            return False
        self._asleep &= ~chosen
        touched = np.diff(self._others[:, self._activations[chosen]].indptr) > 0
        self._add_rows(touched & ~self._loaded)
        return True

    def _add_broken_rows(self, x: Floats) -> bool:
        program, activity = self._program, self._others @ x
        broken = (activity > program.row_upper + 1e-7) | (activity < program.row_lower - 1e-7)
        return self._add_rows(broken & ~self._loaded & (program.rule != Rule.LINK))

    def _add_rows(self, chosen: Mask) -> bool:
        if not chosen.any():
            return False
        rows, lower, upper = (
            self._others[chosen],
            self._program.row_lower[chosen],
            self._program.row_upper[chosen],
        )
        self._highs.addRows(len(lower), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
        self._loaded |= chosen
        self._rows = np.concatenate([self._rows, np.flatnonzero(chosen)])
        return True

    def columns(self, point: Point) -> Floats:
        """The point with every piece spelt out."""
        return np.concatenate([self.stacks.accepted(point.volumes), point.x])
