"""The numerical libraries, behind plain functions: HiGHS for linear programs, PIQP for squares."""

from dataclasses import dataclass

import highspy
import numpy as np
import piqp
from scipy import sparse
from scipy.sparse.linalg import splu

from tieline.auction.program import Floats, Mask, Matrix

_FIXED = 1e-10
"""Bounds closer together than this are one value."""


def load_highs(
    cost: Floats, matrix: Matrix, row_lower: Floats, row_upper: Floats, lower: Floats, upper: Floats
) -> highspy.Highs:
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    empty = np.zeros(0, np.int32)
    highs.addRows(len(row_lower), row_lower, row_upper, 0, empty, empty, np.zeros(0))
    add_columns(highs, cost, matrix, lower, upper)
    return highs


def add_columns(highs: highspy.Highs, cost: Floats, matrix: Matrix, lower: Floats, upper: Floats) -> None:
    columns = matrix.tocsc()
    highs.addCols(len(cost), cost, lower, upper, columns.nnz, columns.indptr[:-1], columns.indices, columns.data)


def solve_linear(
    cost: Floats, matrix: Matrix, row_lower: Floats, row_upper: Floats, lower: Floats, upper: Floats
) -> Floats | None:
    """A vertex that minimises the cost, or None if there is none."""
    highs = load_highs(cost, matrix, row_lower, row_upper, lower, upper)
    for presolve in ("on", "off"):  # presolve can take a very thin feasible set for an empty one
        highs.setOptionValue("presolve", presolve)
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            return np.asarray(np.clip(highs.getSolution().col_value, lower, upper))
    return None


@dataclass(frozen=True)
class Polytope:
    """`row_lower <= matrix x <= row_upper` and `lower <= x <= upper`."""

    matrix: Matrix
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats

    def vertex(self, cost: Floats) -> Floats | None:
        return solve_linear(cost, self.matrix, self.row_lower, self.row_upper, self.lower, self.upper)

    def around(self, x: Floats) -> tuple["Polytope", Mask, Mask]:
        """The moves from a point that lies inside up to rounding; then which columns and rows are left.

        Moving nowhere is always allowed, so rounding cannot make the result empty. Columns that cannot
        move and rows that cannot bind are dropped, and a row of one column becomes its bounds.
        """
        matrix = self.matrix.tocsr()
        activity = matrix @ x
        equal = self.row_upper - self.row_lower <= _FIXED
        row_lower = np.where(equal, 0, np.minimum(self.row_lower - activity, 0))
        row_upper = np.where(equal, 0, np.maximum(self.row_upper - activity, 0))
        lower, upper = np.minimum(self.lower - x, 0), np.maximum(self.upper - x, 0)
        columns, rows = upper - lower > _FIXED, np.ones(len(activity), bool)
        for _ in range(8):
            part = matrix[rows][:, columns]
            single = np.diff(part.indptr) == 1
            row, column = np.flatnonzero(rows)[single], np.flatnonzero(columns)[part[single].indices]
            ends = np.sort(np.array([row_lower[row], row_upper[row]]) / part[single].data, axis=0)
            np.maximum.at(lower, column, ends[0])
            np.minimum.at(upper, column, ends[1])
            least, most = _reach(part, lower[columns], upper[columns])
            binding = (least < row_lower[rows] - _FIXED) | (most > row_upper[rows] + _FIXED)
            rows[rows] = binding & ~single
            before, columns = columns.sum(), upper - lower > _FIXED
            if columns.sum() == before:
                break
        part = matrix[rows][:, columns]
        return Polytope(part, row_lower[rows], row_upper[rows], lower[columns], upper[columns]), columns, rows


def _reach(matrix: Matrix, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    lower, upper = np.maximum(lower, -1e30), np.minimum(upper, 1e30)
    plus, minus = matrix.maximum(0), matrix.minimum(0)
    return plus @ lower + minus @ upper, plus @ upper + minus @ lower


def improve(space: Polytope, x: Floats, slope: Floats, curvature: Floats | None = None) -> Floats:
    """The best point of a space, from one inside it at which the objective has this slope."""
    moves, columns, _ = space.around(x)
    if not slope[columns].any():
        return x
    if curvature is None:
        move = moves.vertex(slope[columns])
    else:
        solved = solve_quadratic(moves, slope[columns], curvature[columns])
        move = None if solved is None else solved[0]
    if move is None:
        return x
    better = x.copy()
    better[columns] += move
    return better


def solve_quadratic(space: Polytope, cost: Floats, curvature: Floats) -> tuple[Floats, Floats] | None:
    """Minimises `cost . x + curvature . x^2 / 2`. Gives x and the rows' duals, or None on failure."""
    matrix = space.matrix.tocsr()
    equal = space.row_upper - space.row_lower <= _FIXED
    for accuracy in (1e-10, 1e-8):
        solver = piqp.SparseSolver()
        settings = solver.settings
        settings.eps_abs, settings.eps_rel, settings.max_iter = accuracy, accuracy / 100, 100
        settings.eps_duality_gap_abs, settings.eps_duality_gap_rel = accuracy * 10, accuracy / 100
        settings.iterative_refinement_always_enabled = accuracy > 1e-10
        solver.setup(
            sparse.csc_matrix(sparse.diags(curvature)),
            cost,
            matrix[equal].tocsc(),
            space.row_lower[equal],
            matrix[~equal].tocsc(),
            space.row_lower[~equal],
            space.row_upper[~equal],
            space.lower,
            space.upper,
        )
        solved = solver.solve() == piqp.PIQP_SOLVED
        found = solver.result
        x, y = np.array(found.x), np.zeros(len(equal))
        y[equal], y[~equal] = -found.y, found.z_l - found.z_u
        polished = _polish(space, cost, curvature, x, y) if np.isfinite(x).all() and np.isfinite(y).all() else None
        if polished is not None:
            return polished
        if solved:
            return np.clip(x, space.lower, space.upper), y
    return None


def _polish(space: Polytope, cost: Floats, curvature: Floats, x: Floats, y: Floats) -> tuple[Floats, Floats] | None:
    """Takes an interior point onto the bounds that it nearly touches, and solves the rest exactly.

    This is the primal-dual active set method. Each round's equations may be singular, so they are
    solved with a small proximal term, which iterating removes again.
    """
    matrix = space.matrix.tocsr()
    equal = space.row_upper - space.row_lower <= _FIXED
    for _ in range(6):
        push, pull = x - (cost + curvature * x - matrix.T @ y) / np.maximum(curvature, 1), matrix @ x - y
        low, high = push <= space.lower, push >= space.upper
        row_low, row_high = equal | (pull < space.row_lower), ~equal & (pull > space.row_upper)
        free, tight = ~low & ~high, row_low | row_high
        x, y = np.where(low, space.lower, np.where(high, space.upper, x)), np.where(tight, y, 0.0)
        target = np.where(row_low, space.row_lower, space.row_upper)[tight]
        part, count = matrix[tight][:, free], int(free.sum())
        if count + len(target):
            diagonal = np.concatenate([curvature[free] + 1e-8, np.full(len(target), -1e-8)])
            system = sparse.bmat([[None, part.T], [part, None]]) if part.nnz else 0
            factors = splu((sparse.diags(diagonal) + system).tocsc())
            for _ in range(4):
                gradient = cost + curvature * x - matrix.T @ y
                step = factors.solve(np.concatenate([-gradient[free], target - (matrix @ x)[tight]]))
                x[free] += step[:count]
                y[tight] -= step[count:]
        gradient, activity = cost + curvature * x - matrix.T @ y, matrix @ x
        errors = [
            space.lower - x,
            x - space.upper,
            space.row_lower - activity,
            activity - space.row_upper,
            np.abs(activity[tight] - target),
            np.where(low, -gradient, np.where(high, gradient, np.abs(gradient))),
            -y[row_low & ~equal],
            y[row_high],
        ]
        if max(error.max(initial=0) for error in errors) <= 1e-8:
            return np.clip(x, space.lower, space.upper), y
    return None
