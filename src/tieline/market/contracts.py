"""Products are templates; this module generates their contracts."""

from collections.abc import Collection
from datetime import date, timedelta
from typing import NamedTuple

from tieline.market.calendar import clock_ns, day_bounds, delivery_day, to_datetime
from tieline.market.declaration import Market
from tieline.market.topology import Product
from tieline.market.units import MINUTE_NS, NEVER_NS

MAX_MINUTES = 2 * 25 * 60
"""At most two delivery days are open at once, so no contract is longer."""


class Contract(NamedTuple):
    """Contracts sort as re-matching takes them: by start, then length, user-defined blocks last."""

    start_ns: int
    minutes: int
    block: bool = False

    @property
    def end_ns(self) -> int:
        return self.start_ns + self.minutes * MINUTE_NS

    @property
    def label(self) -> str:
        start, end = to_datetime(self.start_ns), to_datetime(self.end_ns)
        return f"{start:%Y-%m-%d %H:%M}-{end:%H:%M %Z}" + (" block" if self.block else "")


def predefined_blocks(market: Market, day: date) -> list[Contract]:
    """A block whose end is not after its start runs over midnight."""
    listed = []
    for block in market.predefined_blocks:
        start_ns = clock_ns(day, block.start)
        end_ns = clock_ns(day + timedelta(block.end <= block.start), block.end)
        if end_ns > start_ns:
            listed.append(Contract(start_ns, (end_ns - start_ns) // MINUTE_NS))
    return listed


def day_contracts(market: Market, products: Collection[Product], day: date) -> list[Contract]:
    """The listed contracts of a delivery day. User-defined blocks exist on demand only."""
    start_ns, end_ns = day_bounds(day)
    regular = [
        Contract(at_ns, minutes)
        for minutes in products
        if minutes != "block"
        for at_ns in range(start_ns, end_ns, minutes * MINUTE_NS)
    ]
    return sorted({*regular, *predefined_blocks(market, day)})


def opening_ns(market: Market, products: Collection[Product], contract: Contract) -> int | None:
    """When a contract opens, or None if these products do not generate it."""
    start_ns, minutes, block = contract
    if not (0 < start_ns < NEVER_NS and 0 < minutes <= MAX_MINUTES):
        return None
    lengths = [p for p in products if p != "block" and start_ns % (p * MINUTE_NS) == 0]
    if block:
        if "block" in products and any(minutes % p == 0 and minutes >= 2 * p for p in lengths):
            return market.timetable.opens_ns(delivery_day(contract.end_ns - 1))
        return None
    day = delivery_day(start_ns)
    if minutes in lengths or contract in predefined_blocks(market, day):
        return market.timetable.opens_ns(day)
    return None


def crossing_ends_ns(market: Market, zone: str, contract: Contract) -> int:
    """When the last of a zone's borders closes for a contract; 0 if none ever serves it."""
    return max(
        (
            contract.start_ns - border.closes * MINUTE_NS
            for border in market.borders
            if zone in (border.from_zone, border.to_zone)
            and contract.minutes % border.mtu == 0
            and contract.start_ns % (border.mtu * MINUTE_NS) == 0
        ),
        default=0,
    )
