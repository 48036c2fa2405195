"""The price problem: which prices support given quantities, and the fifth tie-break among them.

The unknowns are the duals of the program's rows. Each column that could move asks that it would not
gain by moving; each accepted block and complex order asks that it does not lose.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from tieline.auction.model import Model
from tieline.auction.program import AT_BOUND, Floats, Ints, Matrix, Role, Rule
from tieline.auction.solvers import Polytope, improve

_ROUNDING = 2e-4
"""EUR/MWh. A condition that the solver's own duals miss by less than this is widened to admit them."""
_PUN_ROUNDING = 5e-3


class _Rows(NamedTuple):
    matrix: Matrix
    lower: Floats
    upper: Floats


class PriceProblem:
    def __init__(self, model: Model, space: Polytope, x: Floats, y: Floats) -> None:
        self._model, self._space, self._x, self._y = model, space, x, y
        self._height = len(y)

    def solve(self) -> Floats | None:
        """The duals that are nearest the middles, or None if no prices support the quantities.

        Period orders and blocks may be rejected in the money, but where the prices can agree with
        how far they are accepted, they do.
        """
        for hold_back in (False, True):
            space = self._polytope(hold_back, [*self._stack_rows(hold_back), self._no_loss_rows()])
            inside = self._inside(space)
            if inside is not None:
                is_price = (np.arange(self._height) < self._model.program.balances).astype(float)
                return improve(space, inside, is_price * (inside - self._middles()), is_price)
        return None

    def overreaching_stacks(self) -> tuple[Ints, Ints]:
        """The period stacks whose accepted sells, and buys, no prices within the limits can pay for."""
        stacks = np.flatnonzero(self._model.pieces.slots.count > 1)
        if not len(stacks):
            return stacks, stacks
        (rows,), count = self._stack_rows(True), len(stacks)
        space = self._polytope(True, [rows])
        stretch = sparse.eye(space.matrix.shape[0], count, count - space.matrix.shape[0])
        elastic = Polytope(
            sparse.hstack([space.matrix, stretch, -stretch]),
            space.row_lower,
            space.row_upper,
            np.concatenate([space.lower, np.zeros(2 * count)]),
            np.concatenate([space.upper, np.full(2 * count, np.inf)]),
        )
        solved = elastic.vertex(np.concatenate([np.zeros(self._height), np.ones(2 * count)]))
        missed = np.zeros(2 * count, bool) if solved is None else solved[self._height :] > 1e-6
        return stacks[missed[:count]], stacks[missed[count:]]

    def _inside(self, space: Polytope) -> Floats | None:
        y, activity = self._y, space.matrix @ self._y
        misses = (space.lower - y, y - space.upper, space.row_lower - activity, activity - space.row_upper)
        if max(miss.max(initial=0) for miss in misses) <= 1e-9:
            return y
        if (space.lower > space.upper).any() or (space.row_lower > space.row_upper).any():
            return None
        return space.vertex(np.zeros(self._height))

    def _own_intervals(self) -> tuple[Floats, Floats]:
        """What a zone's own MTU curves and merit orders leave of each price."""
        model, slots = self._model, self._model.pieces.slots
        floor, ceiling = model.pieces.intervals(self._x, False)
        lower, upper, single = model.price_min.copy(), model.price_max.copy(), slots.count == 1
        lower[slots.row[single]] = np.maximum(lower[slots.row[single]], floor[single])
        upper[slots.row[single]] = np.minimum(upper[slots.row[single]], ceiling[single])
        return lower, upper

    def _middles(self) -> Floats:
        lower, upper = self._own_intervals()
        return np.concatenate([(lower + upper) / 2, np.zeros(self._height - len(lower))])

    def _polytope(self, hold_back: bool, more: list[_Rows]) -> Polytope:
        program, space = self._model.program, self._space
        activity = space.matrix @ self._x
        lower = np.where(activity >= space.row_upper - 10 * AT_BOUND, -np.inf, 0.0)
        upper = np.where(activity <= space.row_lower + 10 * AT_BOUND, np.inf, 0.0)
        lower[program.rule == Rule.LINK] = upper[program.rule == Rule.LINK] = 0
        lower[: program.balances], upper[: program.balances] = self._own_intervals()
        lower, upper = _admitting(lower, upper, self._y, _ROUNDING)

        pun = _Rows(*self._model.pun.conditions(self._x, self._height))
        parts = [(pun, _PUN_ROUNDING), *((rows, _ROUNDING) for rows in (self._column_rows(hold_back), *more))]
        limits = [_admitting(rows.lower, rows.upper, rows.matrix @ self._y, slack) for rows, slack in parts]
        row_lower, row_upper = (np.concatenate(side) for side in zip(*limits, strict=True))
        return Polytope(sparse.vstack([rows.matrix for rows, _ in parts]).tocsr(), row_lower, row_upper, lower, upper)

    def _stack_rows(self, hold_back: bool) -> list[_Rows]:
        pieces = self._model.pieces
        longer, (floor, ceiling) = pieces.slots.count > 1, pieces.intervals(self._x, hold_back)
        return [_Rows(pieces.slots[longer].means(self._height), floor[longer], ceiling[longer])]

    def _column_rows(self, hold_back: bool) -> _Rows:
        """Flows, exchanges, sub-orders and, unless they may be held back, blocks above their MAR."""
        program, x = self._model.program, self._x
        is_flow = program.role == Role.FLOW
        can_rise = x < np.where(is_flow, program.upper, self._space.upper) - AT_BOUND
        can_fall = x > self._space.lower + AT_BOUND
        for own, other in (self._model.network.opposites, self._model.network.opposites[::-1]):
            can_rise[own] &= x[other] <= AT_BOUND
        roles = [Role.FLOW, Role.EXCHANGE, Role.SUB_ORDER] + ([] if hold_back else [Role.BLOCK])
        chosen = np.isin(program.role, roles) & (can_rise | can_fall)
        energy = program.energy[chosen]
        cost = program.cost[chosen] / energy
        matrix = sparse.diags(1 / energy) @ program.matrix[:, chosen].T
        return _Rows(matrix, np.where(can_fall[chosen], cost, -np.inf), np.where(can_rise[chosen], cost, np.inf))

    def _no_loss_rows(self) -> _Rows:
        _, weights, limits = self._model.decisions.conditions(self._x)
        padding = sparse.csr_matrix((len(limits), self._height - weights.shape[1]))
        return _Rows(sparse.hstack([weights, padding]), limits, np.full(len(limits), np.inf))


def _admitting(lower: Floats, upper: Floats, known: Floats, slack: float) -> tuple[Floats, Floats]:
    return (
        np.where((known < lower) & (known > lower - slack), known, lower),
        np.where((known > upper) & (known < upper + slack), known, upper),
    )
