"""The one capacity ledger. Auctions and continuous trades book their flows here, netted.

Periods count from the epoch in the border's own MTU. Border `b` has two arcs: `2b` forward and
`2b + 1` backward, so `arc ^ 1` is the way back.
"""

from typing import Final

from tieline.market.topology import Border
from tieline.market.units import MINUTE_NS, tenths

NO_RAMP: Final = -1


class Entry:
    """One period of one border, in tenths of a MW."""

    def __init__(self, forward: int, backward: int, declared: bool) -> None:
        self.forward = forward
        self.backward = backward
        self.declared = declared
        """Whether a TSO or the market file has given it a capacity, be it zero."""
        self.flow = 0


class Account:
    """One border's capacity and net flow, by period."""

    def __init__(self, border: Border) -> None:
        self.id: str = border.id
        self.period_ns: int = border.mtu * MINUTE_NS
        self.closes_ns: int = border.closes * MINUTE_NS
        self.ramp: int = NO_RAMP if border.ramp is None else tenths(border.ramp)
        forward, backward = border.capacity or (0.0, 0.0)
        self._standing = Entry(tenths(forward), tenths(backward), border.capacity is not None)
        self.entries: dict[int, Entry] = {}
        self.halted = False

    def periods(self, start_ns: int, end_ns: int) -> range:
        return range(start_ns // self.period_ns, end_ns // self.period_ns)

    def read(self, period: int) -> Entry:
        return self.entries.get(period, self._standing)

    def write(self, period: int) -> Entry:
        entry = self.entries.get(period)
        if entry is None:
            standing = self._standing
            entry = self.entries[period] = Entry(standing.forward, standing.backward, standing.declared)
        return entry

    def room(self, first: int, end: int) -> tuple[int, int]:
        """What can be added forward and backward over these periods; below zero past a limit."""
        entry = opening = self.read(first)
        forward, backward = entry.forward - entry.flow, entry.backward + entry.flow
        for period in range(first + 1, end):
            entry = self.read(period)
            forward = min(forward, entry.forward - entry.flow)
            backward = min(backward, entry.backward + entry.flow)
        if self.ramp != NO_RAMP:
            rise, fall = opening.flow - self.read(first - 1).flow, entry.flow - self.read(end).flow
            forward = min(forward, self.ramp - max(rise, fall))
            backward = min(backward, self.ramp + min(rise, fall))
        return forward, backward

    def add_flow(self, first: int, end: int, amount: int) -> None:
        for period in range(first, end):
            self.write(period).flow += amount

    def set_capacity(self, first: int, end: int, forward: int, backward: int) -> None:
        for period in range(first, end):
            entry = self.write(period)
            entry.forward, entry.backward, entry.declared = forward, backward, True

    def flows(self) -> dict[int, int]:
        """The net flows that are not zero, by the start of their period."""
        return {p * self.period_ns: entry.flow for p, entry in self.entries.items() if entry.flow != 0}

    def forget(self, before_ns: int) -> None:
        first = before_ns // self.period_ns
        self.entries = {period: entry for period, entry in self.entries.items() if period >= first}


def overlaps_any(spans: dict[str, tuple[int, int]], start_ns: int, end_ns: int) -> bool:
    return any(first < end_ns and start_ns < last for first, last in spans.values())
