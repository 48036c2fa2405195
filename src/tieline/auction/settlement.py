"""From a selection of all-or-nothing orders to quantities and the prices that support them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tieline.auction.deadline import Deadline
from tieline.auction.exact import clear_exactly
from tieline.auction.model import Model
from tieline.auction.prices import PriceProblem
from tieline.auction.program import AT_BOUND, Floats, Ints, Mask, Rule
from tieline.auction.relaxation import Point, Relaxation
from tieline.auction.solvers import Polytope
from tieline.auction.ties import break_ties, can_move

_MOST_HOLD_BACKS = 200


@dataclass(frozen=True)
class Cleared:
    x: Floats
    y: Floats


class Settlement:
    """Settles one selection. `upper` holds the search's bounds, with its choice of lossy directions."""

    def __init__(
        self, model: Model, relaxation: Relaxation, deadline: Deadline, selection: Mask, upper: Floats
    ) -> None:
        self._model, self._relaxation, self._deadline = model, relaxation, deadline
        self._offset = model.pieces.count
        self._lower, self._upper = model.decisions.bounds(selection)
        ways = model.network.opposites.ravel()
        self._upper[ways] = upper[ways - self._offset]
        self.conclusive = not model.pun.orders
        """Whether the outcome is proven: the best that the selection can give, or that it gives nothing."""

    def settle(self, point: Point) -> Cleared | None:
        points = self._pun_points() if self._model.pun.orders else [point]
        return next((cleared for cleared in map(self._priced, points) if cleared is not None), None)

    def _solve(self, tolerance: float) -> Point | None:
        """Solves within the selection's bounds. A lossy line that runs both ways keeps the stronger."""
        ways = self._model.network.opposites
        while True:
            point = self._relaxation.solve(self._lower[self._offset :], self._upper[self._offset :], tolerance)
            flows = np.zeros(ways.shape) if point is None else point.x[ways - self._offset]
            both = flows.min(axis=0) > AT_BOUND
            if not both.any():
                return point
            self.conclusive = False
            self._upper[np.where(flows[0] < flows[1], ways[0], ways[1])[both]] = 0

    def _space(self, x: Floats) -> Polytope:
        """The program once the selection is fixed, and with it the direction of each lossy flow."""
        program, upper = self._model.program, self._upper.copy()
        for own, other in (self._model.network.opposites, self._model.network.opposites[::-1]):
            upper[own[x[other] > AT_BOUND]] = 0
        row_upper = np.where(program.rule == Rule.LINK, np.inf, program.row_upper)
        return Polytope(program.matrix, program.row_lower, row_upper, self._lower, upper)

    def _exact(self, point: Point) -> Cleared | None:
        program = self._model.program
        for tolerance in (1e-3, 1e-7, None):
            x, y = self._relaxation.columns(point), np.where(program.rule == Rule.LINK, 0, point.y)
            solved = clear_exactly(program, self._space(x), x, y)
            if solved is not None and (solved[0][self._model.network.opposites].min(axis=0) <= AT_BOUND).all():
                return Cleared(*solved)
            finer = None if tolerance is None else self._solve(tolerance)
            if finer is None:
                break
            point = finer
        self.conclusive = False
        return Cleared(x, y)

    def _priced(self, point: Point | None) -> Cleared | None:
        model = self._model
        for _ in range(_MOST_HOLD_BACKS):
            optimum = None if point is None else self._exact(point)
            if optimum is None:
                return None
            space, y = self._space(optimum.x), optimum.y
            tied = break_ties(model, space, optimum.x, y)
            for x in (tied, optimum.x) if np.abs(tied - optimum.x).max(initial=0) > AT_BOUND else (tied,):
                self._deadline.check()
                problem = PriceProblem(model, space, x, y)
                prices = problem.solve()
                if prices is not None and (x[model.network.opposites].min(axis=0) <= AT_BOUND).all():
                    return Cleared(x, prices)
            if (legacy := model.complex_orders.legacy_columns(x)) and can_move(model, space, x, y, legacy):
                self.conclusive = False
            if not self._hold_back(x, *problem.overreaching_stacks()):
                return None
            point = self._solve(1e-3)
        return None

    def _hold_back(self, x: Floats, sells: Ints, buys: Ints) -> bool:
        """Rejects the last accepted piece of each period order that the price limits cannot pay for."""
        pieces = self._model.pieces
        named = np.where(pieces.sign > 0, np.isin(pieces.stack, sells), np.isin(pieces.stack, buys))
        accepted = np.flatnonzero(named & (x[: pieces.count] > AT_BOUND))
        if not len(accepted):
            return False
        self.conclusive = False
        for stack, sign in {(pieces.stack[piece], pieces.sign[piece]) for piece in accepted}:
            own = (pieces.stack == stack) & (pieces.sign == sign)
            last = (sign * pieces.first)[own & (x[: pieces.count] > AT_BOUND)].max()
            self._upper[: pieces.count][own & (sign * pieces.first >= last)] = 0
        self._relaxation = Relaxation(self._model, self._deadline, upper=self._upper[: pieces.count].copy())
        return True

    def _pun_points(self) -> Iterator[Point | None]:
        """First all periods at once. If they disturb each other, then one at a time, twice over."""
        pun, balances = self._model.pun, self._model.program.balances

        def fixed(taken: Floats, shortfall: float) -> Point | None:
            self._lower[pun.columns] = self._upper[pun.columns] = taken
            self._upper[pun.shortfalls] = shortfall
            return self._solve(1e-7)

        def trial(taken: Floats) -> tuple[Floats, Floats] | None:
            point = fixed(taken, pun.offered.max())
            if point is None:
                return None
            return np.concatenate([np.zeros(self._offset), point.x]), point.y[:balances]

        periods = np.flatnonzero(pun.offered > 0)
        alone = [periods[place : place + 1] for place in range(len(periods))]
        totals: Floats | None = pun.offered
        for turns in [[periods]] + ([alone, alone] if len(periods) > 1 else []):
            for moving in turns:
                totals = None if totals is None else pun.seek(trial, totals, moving)
            if totals is not None:
                yield fixed(pun.quantities(totals), 0)
