"""The all-or-nothing choices of an auction, and the conditions that come with saying yes."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from tieline.auction.program import AT_BOUND, Floats, Ints, Mask, Matrix, Program

FREE, OFF, ON = -1, 0, 1
States = NDArray[np.int8]
"""FREE, OFF or ON for each decision."""


@dataclass
class Decision:
    """A column that is either zero, or between `least` and one."""

    order_id: str
    column: int
    least: float = 1.0
    earners: list[int] = field(default_factory=list)
    """If it is on, these columns together must not lose at the published prices."""
    limits: list[float] | None = None
    """The cost per unit that the earners are judged by, where that is not their cost in welfare."""
    dependants: list[int] = field(default_factory=list)
    """Columns that are zero if it is off."""
    parent: int | None = None
    """The column of a linked block's parent."""
    group: int = -1
    """The row that holds its exclusive group, or its flexible order's periods, to a sum of one."""


class Decisions:
    """All decisions, in the order of their ids."""

    def __init__(self, program: Program, listed: list[Decision]) -> None:
        self.listed = sorted(listed, key=lambda decision: (decision.order_id, decision.column))
        self.column: Ints = np.array([d.column for d in self.listed], np.int64)
        self.least: Floats = np.array([d.least for d in self.listed])
        self.group: Ints = np.array([d.group for d in self.listed], np.int64)
        place = {d.column: number for number, d in enumerate(self.listed)}
        links = [(number, place[d.parent]) for number, d in enumerate(self.listed) if d.parent is not None]
        self.children, self.parents = np.array(links, np.int64).reshape(-1, 2).T
        self.earners = _membership([d.earners for d in self.listed], len(program.cost))
        self.dependants = _membership([d.dependants for d in self.listed], len(program.cost))
        self.limit_cost = program.cost.copy()
        for decision in self.listed:
            if decision.limits is not None:
                self.limit_cost[decision.earners] = decision.limits
        self._program = program
        self._used: Ints = np.unique(self.earners.indices).astype(np.int64)
        self._earners = self.earners[:, self._used]
        self._deliveries = program.matrix[:, self._used][: program.balances].T.tocsr()
        self.size: Floats = program.energy[self.column] + self.dependants @ (program.upper * program.energy)
        """Each one's MWh if accepted in full."""

    def __len__(self) -> int:
        return len(self.listed)

    def implied(self, state: States) -> States | None:
        """Adds what families and groups make of some fixed decisions; None if they contradict."""
        on, off = (state == ON) & (self.least > 0), state == OFF
        while (on[self.children] & ~on[self.parents]).any():
            on[self.parents[on[self.children]]] = True
        taken = np.bincount(self.group + 1, on * self.least)[self.group + 1]
        off |= (self.group >= 0) & (taken + ~on * self.least > 1 + AT_BOUND)
        while (off[self.parents] & ~off[self.children]).any():
            off[self.children[off[self.parents]]] = True
        return None if (on & off).any() else np.where(on, ON, np.where(off, OFF, state)).astype(np.int8)

    def leaders(self, ratios: Floats) -> Mask:
        """In each group that is taken in full, the member with the highest ratio."""
        order = np.lexsort((-ratios, self.group))
        leading = np.zeros(len(self), bool)
        leading[order[np.unique(self.group[order], return_index=True)[1]]] = True
        return np.asarray(leading & (self.group >= 0) & (np.bincount(self.group + 1, ratios)[self.group + 1] > 0.999))

    def bounds(self, selection: Mask) -> tuple[Floats, Floats]:
        """The program's column bounds once every decision is taken."""
        lower, upper = self._program.lower.copy(), self._program.upper.copy()
        lower[self.column], upper[self.column] = self.least * selection, selection
        upper[self.dependants[~selection].indices] = 0
        return lower, upper

    def conditions(self, x: Floats) -> tuple[Ints, Matrix, Floats]:
        """No order runs at a loss: which decisions are on, and `weights @ prices >= limits` for them.

        Each row is divided by its energy, so that a shortfall is in EUR/MWh.
        """
        on = np.flatnonzero(x[self.column] > AT_BOUND)
        taken = self._earners[on] @ sparse.diags(x[self._used])
        weights, limits = taken @ self._deliveries, taken @ self.limit_cost[self._used]
        energy = np.maximum(np.asarray(abs(weights).sum(axis=1)).ravel(), 1e-3)
        return on, sparse.diags(1 / energy) @ weights, limits / energy

    def losses(self, x: Floats, prices: Floats) -> Floats:
        """What each decision that is on loses at these prices, in EUR; zero for the others."""
        gains = x[self._used] * (self._deliveries @ prices - self.limit_cost[self._used])
        return np.where(x[self.column] > AT_BOUND, np.maximum(-(self._earners @ gains), 0), 0.0)


def _membership(members: list[list[int]], width: int) -> Matrix:
    starts = np.cumsum([0, *map(len, members)])
    columns = np.array([column for row in members for column in row], np.int64)
    return sparse.csr_matrix((np.ones(len(columns)), columns, starts), (len(members), width))
