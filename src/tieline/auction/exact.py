"""Clears linear pieces exactly.

The relaxation treats a stretch of a line as a step. From its solution, the few columns near the
money are solved again with their true curvature, and others join until none would move.
"""

import numpy as np

from tieline.auction.program import AT_BOUND, Floats, Program, Rule
from tieline.auction.solvers import Polytope, solve_quadratic

_WINDOW = 0.5
"""EUR/MWh. A column that is this near the money may move."""


def clear_exactly(program: Program, space: Polytope, x: Floats, y: Floats) -> tuple[Floats, Floats] | None:
    """The optimum of a space and its duals, from a point that is nearly that; None on failure."""
    movable = space.upper > space.lower
    if _wish_to_move(program, space, x, y).max(initial=0) <= 1e-7:
        return x, y
    gaps = np.abs(program.reduced_costs(x, y)) / program.energy
    columns = movable & ((gaps < _WINDOW) | (_wish_to_move(program, space, x, y) > 0))
    activity = space.matrix @ x
    rows = (program.rule == Rule.ALWAYS) | (space.row_upper - activity < 5)
    for _ in range(12):
        part = space.matrix[:, columns].tocsr()
        used = rows & (np.diff(part.indptr) > 0) & np.isfinite(np.minimum(-space.row_lower, space.row_upper))
        equal = (space.row_lower == space.row_upper)[used]
        moves = Polytope(
            part[used],
            np.where(equal, 0, np.minimum(space.row_lower - activity, 0)[used]),
            np.where(equal, 0, np.maximum(space.row_upper - activity, 0)[used]),
            np.minimum(space.lower - x, 0)[columns],
            np.maximum(space.upper - x, 0)[columns],
        )
        # Solving for moves, at costs net of the known duals, keeps all numbers small.
        base = np.where(used & (space.row_lower != space.row_upper), 0, y)
        solved = solve_quadratic(moves, program.reduced_costs(x, base)[columns], program.curvature[columns])
        if solved is None:
            return None
        new_x, new_y = x.copy(), base
        new_x[columns] += solved[0]
        new_y[used] += solved[1]
        broken = ~rows & (space.matrix @ new_x > space.row_upper + 1e-7)
        restless = ~columns & (_wish_to_move(program, space, new_x, new_y) > 1e-7)
        if not broken.any() and not restless.any():
            return new_x, new_y
        rows |= broken
        columns |= restless
    return None


def _wish_to_move(program: Program, space: Polytope, x: Floats, y: Floats) -> Floats:
    """What each column would gain by moving, in EUR/MWh."""
    costs = program.reduced_costs(x, y) / program.energy
    return np.maximum(np.where(x < space.upper - AT_BOUND, -costs, 0), np.where(x > space.lower + AT_BOUND, costs, 0))
