"""The first four tie-breaks, which choose among the quantities of equal welfare.

Those quantities form a face: every column with a reduced cost stays, and every row with a dual stays
tight. Each tie-break is one small problem over that face, and narrows it for the next.
"""

import numpy as np
from scipy import sparse

from tieline.auction.model import Model
from tieline.auction.program import AT_BOUND, Floats, Ints, Mask, Role
from tieline.auction.solvers import Polytope, improve

_AT_THE_MONEY = 1e-6
"""EUR/MWh"""


def can_move(model: Model, space: Polytope, x: Floats, y: Floats, columns: list[int]) -> bool:
    """Whether any of these columns takes other values at equal welfare."""
    face, chosen = _Face(model, space, x, y), np.zeros(len(x))
    chosen[columns] = np.sqrt(2 + np.arange(len(columns)))  # unrelated weights: no two moves cancel
    for way in (1, -1):
        face.improve(way * chosen[face.free], None)
        if np.abs(face.x - x[face.free])[chosen[face.free] > 0].max(initial=0) > AT_BOUND:
            return True
    return False


def break_ties(model: Model, space: Polytope, x: Floats, y: Floats) -> Floats:
    face = _Face(model, space, x, y)
    free = face.free
    role = model.program.role[free]
    taking, stack = np.zeros(len(x), bool), np.zeros(len(x), np.int64)
    taking[: model.pieces.count] = model.pieces.price_taking
    stack[: model.pieces.count] = 2 * model.pieces.stack + (model.pieces.sign > 0)

    # 1. Curtailment: equal shares. Only each zone's total is kept, so that merit numbers still count.
    face.share_out(taking[free])
    face.keep_totals(taking[free], stack[free])

    # 2. Merit numbers. Merit orders' columns stand in the order of their numbers.
    merits = role == Role.MERIT
    face.serve_in_order(merits)
    face.keep(merits)

    # 3. Volume, pro rata.
    steps = (role == Role.PIECE) | (role == Role.SUB_ORDER)
    face.share_out(steps)
    face.keep(steps)

    # 4. Flows.
    face.least_squares(role == Role.FLOW)

    x = x.copy()
    x[free] = face.x
    return x


class _Face:
    def __init__(self, model: Model, space: Polytope, x: Floats, y: Floats) -> None:
        program = model.program
        level = np.abs(program.reduced_costs(x, y)) <= _AT_THE_MONEY * program.energy
        self.free = free = level & (program.curvature == 0) & (space.upper > space.lower)
        self.x = x[free]
        self._size, self._energy = space.upper[free], model.program.energy[free]
        self._lower, self._upper = space.lower[free], space.upper[free]
        self._matrix = space.matrix[:, free].tocsr()
        activity, own = space.matrix @ x, self._matrix @ self.x
        tight = np.abs(y) > _AT_THE_MONEY / 10
        self._row_lower = np.where(tight, own, space.row_lower - activity + own)
        self._row_upper = np.where(tight, own, space.row_upper - activity + own)

    def improve(self, slope: Floats, curvature: Floats | None) -> None:
        if slope.any():
            space = Polytope(self._matrix, self._row_lower, self._row_upper, self._lower, self._upper)
            self.x = improve(space, self.x, slope, curvature)

    def share_out(self, chosen: Mask) -> None:
        """Minimises the sum of MWh x (1 - ratio)^2."""
        curvature = np.where(chosen, self._energy / np.maximum(self._size, 1e-9), 0)
        self.improve(1000 * curvature * (self.x - self._size), 1000 * curvature)

    def serve_in_order(self, chosen: Mask) -> None:
        weights = np.zeros(len(self.x))
        weights[chosen] = np.arange(chosen.sum(), 0, -1)
        self.improve(-weights * self._energy, None)

    def least_squares(self, chosen: Mask) -> None:
        self.improve(chosen * self.x, chosen.astype(float))

    def keep(self, chosen: Mask) -> None:
        self._lower, self._upper = (
            np.where(chosen, self.x, self._lower),
            np.where(chosen, self.x, self._upper),
        )

    def keep_totals(self, chosen: Mask, group: Ints) -> None:
        if not chosen.any():
            return
        _, row = np.unique(group[chosen], return_inverse=True)
        sums = sparse.csr_matrix((np.ones(len(row)), (row, np.flatnonzero(chosen))), (row.max() + 1, len(self.x)))
        self._matrix = sparse.vstack([self._matrix, sums]).tocsr()
        self._row_lower = np.concatenate([self._row_lower, sums @ self.x])
        self._row_upper = np.concatenate([self._row_upper, sums @ self.x])
