"""Branch and bound over the all-or-nothing orders.

A node fixes some decisions on and some off, and the relaxation bounds all selections below it. A
node whose relaxation takes whole decisions is settled. If no prices support it, the node is not
dropped: it is branched further, on a losing order first, so every other selection below it is still
reached. That is what makes the search exact.
"""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

import numpy as np

from tieline.auction.deadline import Deadline, TimeIsUp
from tieline.auction.decisions import FREE, OFF, ON, States
from tieline.auction.model import Model
from tieline.auction.program import AT_BOUND, Floats, Ints, Mask
from tieline.auction.relaxation import Point, Relaxation
from tieline.auction.settlement import Cleared, Settlement

_FINEST = 1e-4
"""EUR. Linear pieces are not cut finer than this for the sake of a bound."""
_NODES_AFTER_PROOF = 100
"""Within 1 EUR a result is optimal; this many more nodes look for the last cents and the ids' choice."""
_PUN_SELECTIONS = 64
"""A PUN rules out a proof, so the search ends after trying this many selections."""
_LARGE_COLUMNS = 100_000
_COST_OF_RESCUE = 10
"""EUR of welfare that it tends to take to move prices by 1 EUR in a losing order's favour."""


@dataclass(frozen=True)
class Node:
    state: States
    bound: float
    closed_ways: tuple[int, ...] = ()
    """The directions of lossy lines that may carry nothing."""
    point: Point | None = None
    """The parent's solution, where it is still this node's."""
    handicap: float = 0.0
    """About what it would cost to save the orders that are fixed on and lose."""

    def fixing(self, decisions: int | Ints | Mask, value: int) -> "Node":
        state = self.state.copy()
        state[decisions] = value
        return replace(self, state=state, point=None)


class Verdict(NamedTuple):
    valid: bool
    conclusive: bool
    """Whether the selection is proven to give no more than was found, or nothing at all."""


class Search:
    def __init__(self, model: Model, deadline: Deadline, accept: Callable[[Cleared], bool]) -> None:
        """`accept` is offered each improvement, and may turn it down."""
        self._model, self._deadline, self._accept = model, deadline, accept
        decisions = self._decisions = model.decisions
        self._offset = model.pieces.count
        self._columns = decisions.column - self._offset
        self._large = len(model.program.cost) > _LARGE_COLUMNS
        # Among selections of equal welfare the ids decide: a trifle of welfare favours the earlier.
        trifle = min(1e-3, 0.05 / max(len(decisions), 1))
        self._premium = trifle * np.linspace(1, 0, len(decisions), endpoint=False) ** 2 * (decisions.least == 1)
        self.best = -np.inf
        self.welfare = -np.inf
        self.infeasible = False
        self.on_progress: Callable[[], None] = lambda: None
        self._given_up = -np.inf
        """The highest bound of a node that was left without proof."""
        self._open: list[tuple[float, int, Node]] = []
        self._current = np.inf
        self._order = count()
        self._verdicts: dict[bytes, Verdict] = {}

    @property
    def bound(self) -> float:
        return max(self.best, self._given_up, self._current, -self._open[0][0] if self._open else -np.inf)

    @property
    def _cutoff(self) -> float:
        return self.best + 1e-7 + 1e-14 * abs(self.best) if self.best > -np.inf else -np.inf

    def run(self) -> None:
        try:
            self._relaxation = Relaxation(self._model, self._deadline, self._premium)
            root = Node(np.full(len(self._decisions), FREE, np.int8), np.inf)
            point = self._solve(root)
            if point is None:
                self.infeasible = True
                return
            self._current = point.bound
            self._dive(root, point)
            self._push(replace(root, bound=point.bound, point=point))
            self._branch_and_bound()
        except TimeIsUp:
            pass

    def _branch_and_bound(self) -> None:
        """Each turn follows one line of children to its end."""
        spare = _NODES_AFTER_PROOF
        for turn in count():
            if not self._open or spare <= 0:
                return
            # A large case is never proven, so two turns in three look for a result and not for a bound.
            greedy = self._large and turn % 3 < 2
            node: Node | None = self._pop_most_promising() if greedy else heapq.heappop(self._open)[2]
            while node is not None and spare > 0:
                self._current = node.bound
                self._deadline.check()
                spare -= self.bound - self.best < 0.5
                if self._model.pun.orders and len(self._verdicts) >= _PUN_SELECTIONS and self.best > -np.inf:
                    return
                node = self._visit(node)
                if node is not None and greedy and node.bound - node.handicap < self.best:
                    self._push(node)
                    node = None
                self.on_progress()
            self._current = -np.inf if node is None else node.bound

    def _pop_most_promising(self) -> Node:
        entry = max(self._open, key=lambda entry: entry[2].bound - entry[2].handicap)
        self._open = [other for other in self._open if other is not entry]
        heapq.heapify(self._open)
        return entry[2]

    def _push(self, node: Node) -> None:
        heapq.heappush(self._open, (-node.bound, -next(self._order), node))

    def _bounds(self, node: Node) -> tuple[Floats, Floats]:
        program = self._model.program
        lower, upper = program.lower[self._offset :].copy(), program.upper[self._offset :].copy()
        lower[self._columns] = np.where(node.state == ON, self._decisions.least, 0)
        upper[self._columns] = node.state != OFF
        upper[list(node.closed_ways)] = 0
        return lower, upper

    def _solve(self, node: Node) -> Point | None:
        state = self._decisions.implied(node.state)
        if state is None:
            return None
        coarsest = 0.005 * self._relaxation.stacks.count if self._large else 0.05
        tolerance = float(np.clip((node.bound - self.best) / 20, _FINEST, coarsest))
        return self._relaxation.solve(*self._bounds(replace(node, state=state)), tolerance, self._cutoff)

    def _fractional(self, point: Point) -> Mask:
        ratios = point.x[self._columns]
        return (ratios > AT_BOUND) & (ratios < self._decisions.least - AT_BOUND)

    def _two_way_flows(self, point: Point) -> Ints:
        """The columns of lossy lines that run both ways: the weaker above the stronger."""
        ways = self._model.network.opposites - self._offset
        ways = ways[:, point.x[ways].min(axis=0) > AT_BOUND]
        return np.where(point.x[ways[0]] < point.x[ways[1]], ways, ways[::-1])

    def _losses(self, point: Point) -> Floats:
        """What each decision loses at the relaxation's own prices. Other prices may yet save it."""
        x = np.concatenate([np.zeros(self._offset), point.x])
        losses = self._decisions.losses(x, point.y[: self._model.program.balances])
        return np.where(losses > 1e-3 + 1e-6 * self._decisions.size, losses, 0)

    def _dive(self, node: Node, point: Point | None) -> None:
        """A quick result: gives each split group to its leader, and rejects what is fractional or loses."""
        while point is not None and point.bound > self._cutoff:
            fractional, weaker = self._fractional(point), self._two_way_flows(point)[0].tolist()
            spoilers = fractional | (self._losses(point) > 0)
            if not spoilers.any() and not weaker:
                self._settle(node, point)
                return
            leaders = fractional & self._decisions.leaders(point.x[self._columns])
            node = replace(node, closed_ways=(*node.closed_ways, *weaker)).fixing(spoilers, OFF)
            point = self._solve(node.fixing(leaders, ON))
            if point is None and leaders.any():
                node = replace(node, state=np.where(node.state == ON, OFF, node.state).astype(np.int8))
                point = self._solve(node)
            else:
                node = node.fixing(leaders, ON)

    def _visit(self, node: Node) -> Node | None:
        """Solves a node and branches it. Gives the child to go on with; the other waits."""
        point = None if node.bound <= self._cutoff else node.point or self._solve(node)
        if point is None or point.bound <= self._cutoff:
            return None
        if point.value <= self._cutoff and point.bound - point.value <= 10 * _FINEST:
            return self._give_up(point.bound)
        losses = self._losses(point)
        handicap = _COST_OF_RESCUE * float(losses[node.state == ON].sum())
        node = Node(node.state, min(node.bound, point.bound), node.closed_ways, None, handicap)
        node = self._fix_by_reduced_cost(node, point)

        fractional = self._fractional(point)
        if fractional.any():
            ratios = point.x[self._columns] / np.maximum(self._decisions.least, AT_BOUND)
            chosen = int(np.argmax(np.where(fractional, np.minimum(ratios, 1 - ratios) * self._decisions.size, -1)))
            # A fractional order is at the money, so alone it will lose if it is accepted in full.
            first = ON if self._decisions.leaders(point.x[self._columns])[chosen] else OFF
            self._push(node.fixing(chosen, 1 - first))
            return node.fixing(chosen, first)
        if (ways := self._two_way_flows(point)).size:
            self._push(replace(node, closed_ways=(*node.closed_ways, int(ways[1, 0]))))
            return replace(node, closed_ways=(*node.closed_ways, int(ways[0, 0])))
        return self._visit_selection(node, point, losses)

    def _visit_selection(self, node: Node, point: Point, losses: Floats) -> Node | None:
        free = node.state == FREE
        # Branching needs no proof that the prices fail, so the price problem can often be put off.
        if (losses[free] > 0).any():
            return self._split(node, point, np.where(free, losses, -1))
        if self._large and losses.any() and free.any():
            return self._split(node, point, np.where(free, self._influence(point, losses), -1))
        if self._large and node.bound < self.bound and point.value < self.best + (self.bound - self.best) / 5:
            self._push(replace(node, handicap=self.bound - self.best))  # too small a gain to settle just now
            return None
        verdict = self._settle(node, point)
        if verdict.valid and verdict.conclusive:
            closing = point.bound - point.value > 10 * _FINEST and node.bound - self.best > 10 * _FINEST
            return replace(node, handicap=node.bound - self.best + 1) if closing else self._give_up(node.bound)
        if not free.any():
            return None if verdict.conclusive else self._give_up(node.bound)
        if self._is_hopeless(node):
            return None
        return self._split(node, point, np.where(free, self._decisions.size, -1))

    def _give_up(self, bound: float) -> Node | None:
        self._given_up = max(self._given_up, bound)
        return None

    def _influence(self, point: Point, losses: Floats) -> Floats:
        """How likely switching each decision is to save the losers: large, and cheap to switch."""
        size = self._decisions.size
        balances = self._model.program.matrix[:, self._decisions.column][: self._model.program.balances]
        overlap = balances.T @ (balances @ (losses > 0)) * np.where(point.x[self._columns] > AT_BOUND, 1, -1)
        return np.asarray(np.maximum(overlap, 1e-6 * size) / (1 + np.abs(point.reduced_costs[self._columns])))

    def _split(self, node: Node, point: Point, scores: Floats) -> Node:
        """Branches on a decision that is whole already: one child keeps it, and so keeps the point."""
        chosen = int(np.argmax(scores))
        taken = ON if point.x[self._columns[chosen]] > AT_BOUND else OFF
        # A large case's points are too big to keep for every waiting node.
        self._push(replace(node.fixing(chosen, taken), point=None if self._large else point))
        return node.fixing(chosen, 1 - taken)

    def _fix_by_reduced_cost(self, node: Node, point: Point) -> Node:
        """A decision whose switching would cost more than the gap stays as it is."""
        costs, gap = point.reduced_costs[self._columns], point.bound - self._cutoff
        ratios, free = point.x[self._columns], node.state == FREE
        node = node.fixing(free & (ratios <= AT_BOUND) & (costs * self._decisions.least > gap), OFF)
        node = node.fixing(free & (ratios >= 1 - AT_BOUND) & (-costs > gap), ON)
        state = self._decisions.implied(node.state)
        return node if state is None else replace(node, state=state)

    def _is_hopeless(self, node: Node) -> bool:
        """Whether the orders that are fixed on cannot all be paid, whatever the free ones do.

        At the prices of any valid result, curves and flows earn their most, and no accepted order or
        branch of a family loses. So that result's welfare is at least what the curves, the flows and
        any share of the fixed orders could reach. If that exceeds the node's bound, there is none.
        """
        case, decisions = self._model.case, self._decisions
        if (
            (self._model.pieces.slots.count > 1).any()
            or self._model.pun.orders
            or self._model.network.opposites.size
            or any(block.parent and block.mar < 1 for block in case.blocks)
            or any(o.scheduled_stop or o.variable_term is not None for o in case.complex_orders)
            or any(o.min_acceptance and o.fixed_term is None for o in case.complex_orders)
        ):
            return False
        lower, upper = self._bounds(node)
        parents = self._columns[decisions.parents]
        lower[self._columns], upper[self._columns] = 0, np.where(node.state == ON, decisions.least, 0)
        upper[parents] = np.floor(upper[parents])
        reachable = self._relaxation.solve(lower, upper, 0.05, node.bound)
        return reachable is not None and reachable.value > node.bound + 0.06

    def _settle(self, node: Node, point: Point) -> Verdict:
        selection = (point.x[self._columns] > AT_BOUND) | (node.state == ON)
        key = np.packbits(selection).tobytes() + repr(sorted(node.closed_ways)).encode()
        if key not in self._verdicts:
            settlement = Settlement(self._model, self._relaxation, self._deadline, selection, self._bounds(node)[1])
            cleared = settlement.settle(point)
            sound = cleared is None or self._offer(cleared)
            self._verdicts[key] = Verdict(cleared is not None and sound, settlement.conclusive and sound)
        return self._verdicts[key]

    def _offer(self, cleared: Cleared) -> bool:
        """False if it would have been an improvement, but was turned down."""
        welfare = self._model.program.welfare(cleared.x)
        value = welfare + float(self._premium @ cleared.x[self._decisions.column])
        if value > self.best:
            if not self._accept(cleared):
                return False
            self.best, self.welfare = value, welfare
            self.on_progress()
        return True
