"""Routing: which zones a contract can reach, and along which paths."""

from typing import Final

from tieline.continuous.ledger import Account, overlaps_any
from tieline.continuous.orders import Path
from tieline.market.declaration import Market
from tieline.market.units import NEVER_NS

_CLOSED: Final = -(1 << 60)
"""The room of an arc that does not serve the contract. No netting lifts it above zero."""
_FAR: Final = 1 << 60
_UNKNOWN: Final = 0


class Grid:
    """Zones and arcs, numbered, with the ledger's accounts."""

    def __init__(self, market: Market) -> None:
        self.zone_ids: list[str] = sorted(zone.id for zone in market.zones)
        """Sorted, so that comparing zones' numbers compares their ids."""
        self.zones: dict[str, int] = {name: number for number, name in enumerate(self.zone_ids)}
        self.borders: dict[str, int] = {border.id: n for n, border in enumerate(market.borders)}
        self.accounts: list[Account] = [Account(border) for border in market.borders]
        self.reserved: dict[str, tuple[int, int]] = {}
        """Delivery spans in which an auction has halted all borders, by auction."""
        self.heads: list[int] = []
        self.costs: list[int] = []
        for border in market.borders:
            self.heads += [self.zones[border.to_zone], self.zones[border.from_zone]]
            self.costs += [round(border.cost * 1_000_000)] * 2
        self.leaving: list[list[int]] = [[] for _ in self.zone_ids]
        for _, arc in sorted([(head, arc) for arc, head in enumerate(self.heads)]):
            self.leaving[self.heads[arc ^ 1]].append(arc)

    def zones_on(self, path: Path) -> list[str]:
        numbers = [self.heads[path.arcs[0] ^ 1], *(self.heads[arc] for arc in path.arcs)]
        return [self.zone_ids[number] for number in numbers]


class Rooms:
    """The room on every arc for one delivery span, and the reachability that follows from it.

    Both are caches of the ledger. The matcher calls `update` for each border whose account changes,
    and `reset` once `stale_ns` has come, when the next border closes.
    """

    def __init__(self, grid: Grid, start_ns: int, end_ns: int, now_ns: int) -> None:
        self._grid = grid
        self._start_ns = start_ns
        self._end_ns = end_ns
        self.room: list[int] = [_CLOSED] * len(grid.heads)
        self.stale_ns = NEVER_NS
        self.enough = 1
        """Room beyond this lets no waiting order trade that could not before: an AON order's size."""
        self._sources: list[int] = []
        self._sinks: list[int] = []
        self.reset(now_ns)

    def reset(self, now_ns: int) -> None:
        self.stale_ns = NEVER_NS
        self._sources = []
        self._sinks = []
        for border in range(len(self._grid.accounts)):
            self.update(border, now_ns)

    def update(self, border: int, now_ns: int) -> bool:
        """Reads one border again. Returns whether waiting orders might trade because of it."""
        account = self._grid.accounts[border]
        forward = backward = _CLOSED
        closes_ns = self._start_ns - account.closes_ns
        if now_ns < closes_ns and self._is_served_by(account):
            first, end = self._start_ns // account.period_ns, self._end_ns // account.period_ns
            forward, backward = account.room(first, end)
            self.stale_ns = min(self.stale_ns, closes_ns)
        grew = self._set(2 * border, forward)
        return self._set(2 * border + 1, backward) or grew

    def _set(self, arc: int, room: int) -> bool:
        before = self.room[arc]
        self.room[arc] = room
        if (before > 0) != (room > 0):
            self._sources = []
            self._sinks = []
        if self.enough == 1:
            return before <= 0 < room
        # Routing is greedy, so even less room on a cheap path can let an AON order through.
        return room != before and min(room, before) < self.enough and max(room, before) > 0

    def _is_served_by(self, account: Account) -> bool:
        if account.halted or self._start_ns % account.period_ns or self._end_ns % account.period_ns:
            return False
        return not (self._grid.reserved and overlaps_any(self._grid.reserved, self._start_ns, self._end_ns))

    def partners(self, zone: int, buying: bool) -> int:
        """A bit for each zone that an order in `zone` can buy from, or sell to."""
        if not self._sources:
            self._sources = [_UNKNOWN] * len(self._grid.leaving)
            self._sinks = [_UNKNOWN] * len(self._grid.leaving)
        known = self._sources if buying else self._sinks
        if known[zone] == _UNKNOWN:
            known[zone] = self.spread(zone, buying, 0)
        return known[zone]

    def spread(self, zone: int, buying: bool, passed: int) -> int:
        """Like `partners`, but never entering the zones whose bits are set in `passed`."""
        leaving, heads, room = self._grid.leaving, self._grid.heads, self.room
        flip = 1 if buying else 0
        found = passed | 1 << zone
        frontier = [zone]
        while frontier:
            for arc in leaving[frontier.pop()]:
                head = heads[arc]
                if not found >> head & 1 and room[arc ^ flip] > 0:
                    found |= 1 << head
                    frontier.append(head)
        return found & ~passed


def route(grid: Grid, room: list[int], source: int, sink: int, wanted: int) -> list[Path]:
    """Sends up to `wanted` along the cheapest paths with room, and takes it out of `room`."""
    paths: list[Path] = []
    while wanted > 0:
        arcs = _cheapest_path(grid, room, source, sink)
        if not arcs:
            break
        carried = wanted
        for arc in arcs:
            carried = min(carried, room[arc])
        for arc in arcs:
            room[arc] -= carried
            room[arc ^ 1] += carried
        paths.append(Path(arcs, carried))
        wanted -= carried
    return paths


def carried_by(paths: list[Path]) -> int:
    total = 0
    for path in paths:
        total += path.tenths
    return total


def _cheapest_path(grid: Grid, room: list[int], source: int, sink: int) -> list[int]:
    """Among the cheapest paths, the one whose zone ids sort first; empty if there is none."""
    heads, costs = grid.heads, grid.costs
    to_sink = [_FAR] * len(grid.leaving)
    to_sink[sink] = 0
    queue = [sink]
    position = 0
    while position < len(queue):
        zone = queue[position]
        position += 1
        for arc in grid.leaving[zone]:
            cost = to_sink[zone] + costs[arc]
            if cost < to_sink[heads[arc]] and cost <= to_sink[source] and room[arc ^ 1] > 0:
                to_sink[heads[arc]] = cost
                queue.append(heads[arc])
    arcs: list[int] = []
    if to_sink[source] != _FAR:
        _descend(grid, room, to_sink, source, sink, arcs)
    return arcs


def _descend(grid: Grid, room: list[int], to_sink: list[int], zone: int, sink: int, arcs: list[int]) -> bool:
    """Depth first, in the order of ids. Only borders that cost nothing make it turn back."""
    if zone == sink:
        return True
    left = to_sink[zone]
    to_sink[zone] = _FAR
    for arc in grid.leaving[zone]:
        if room[arc] > 0 and grid.costs[arc] + to_sink[grid.heads[arc]] == left:
            arcs.append(arc)
            if _descend(grid, room, to_sink, grid.heads[arc], sink, arcs):
                return True
            arcs.pop()
    return False
