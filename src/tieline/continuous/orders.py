"""Orders, trades, and the changes that an order goes through.

An order's life cycle:

    change        from      to
    ACCEPTED      -         active
    TRADED        active    active, or gone when nothing is left
    REFRESHED     active    active (an iceberg shows its next slice)
    MODIFIED      any open  the same
    DEACTIVATED   active    inactive
    REACTIVATED   inactive  active, as a new arrival
    KILLED        active    gone (what an IOC or FOK order could not trade)
    CANCELLED     any open  gone
    EXPIRED       any open  gone

The constants are plain integers, equal to their namesakes in `tieline.v1`, because the matcher
compares them millions of times.
"""

from typing import Final

NON: Final = 1
IOC: Final = 2
FOK: Final = 3
AON: Final = 4

ACCEPTED: Final = 1
TRADED: Final = 2
REFRESHED: Final = 3
MODIFIED: Final = 4
DEACTIVATED: Final = 5
REACTIVATED: Final = 6
KILLED: Final = 7
CANCELLED: Final = 8
EXPIRED: Final = 9

NO_PEAK: Final = -1
KEEP: Final = -(1 << 60)
"""In a modification: leave this value as it is."""

SavedOrder = tuple[str, int, bool, int, int, int, int, int, bool, int, int, int, int]
"""The arguments of `Order`, and then what it shows."""


class Order:
    """An order. The matcher owns it once it is placed, and changes it in place."""

    def __init__(
        self,
        id: str,
        zone: int,
        buy: bool,
        start_ns: int,
        minutes: int,
        price_cents: int,
        quantity_tenths: int,
        execution: int = NON,
        block: bool = False,
        until_ns: int = 0,
        peak_tenths: int = NO_PEAK,
        peak_delta_cents: int = 0,
    ) -> None:
        self.id = id
        self.zone = zone
        self.buy = buy
        self.start_ns = start_ns
        self.minutes = minutes
        self.block = block
        self.price_cents = price_cents
        self.remaining_tenths = quantity_tenths
        self.execution = execution
        self.until_ns = until_ns
        self.peak_tenths = peak_tenths
        self.peak_delta_cents = peak_delta_cents
        self.shown_tenths = 0
        """Above zero exactly while the order waits in a book."""
        self.rank = 0
        """Its place in the book: the lowest rank trades first."""
        self.book_key = contract_key(start_ns, minutes, block)

    def saved(self) -> SavedOrder:
        return (
            self.id, self.zone, self.buy, self.start_ns, self.minutes, self.price_cents, self.remaining_tenths,
            self.execution, self.block, self.until_ns, self.peak_tenths, self.peak_delta_cents, self.shown_tenths,
        )  # fmt: skip


def contract_key(start_ns: int, minutes: int, block: bool) -> int:
    """One integer that sorts as contracts do. It is unique among those that products generate."""
    return ((start_ns // 900_000_000_000) * 4096 + minutes) * 2 + (1 if block else 0)


class Path:
    """A part of a trade's route: the arcs that it crosses, from the seller on, and what it carries."""

    def __init__(self, arcs: list[int], tenths: int) -> None:
        self.arcs = arcs
        self.tenths = tenths


class Trade:
    def __init__(self, buy: Order, sell: Order, price_cents: int, tenths: int, route: list[Path]) -> None:
        self.buy = buy
        self.sell = sell
        self.price_cents = price_cents
        self.tenths = tenths
        self.route = route


class Change:
    """One step in an order's life, with the price and remainder that it left."""

    def __init__(self, kind: int, order: Order, trade: Trade | None) -> None:
        self.kind = kind
        self.order = order
        self.trade = trade
        self.price_cents = order.price_cents
        self.remaining_tenths = order.remaining_tenths
        self.hidden_tenths = 0
        if order.peak_tenths != NO_PEAK:
            shown = order.shown_tenths if order.shown_tenths > 0 else order.peak_tenths
            if trade is not None and order.shown_tenths > 0:
                shown -= trade.tenths
            self.hidden_tenths = max(order.remaining_tenths - shown, 0)
