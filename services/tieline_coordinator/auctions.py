"""One auction's state, and its life cycle."""

import msgspec

from tieline.auction.case import Case, Constraint, Orders, Zone
from tieline.market.calendar import market_text
from tieline.market.declaration import Market
from tieline.market.rulebooks import Rulebook
from tieline.market.timetable import Sitting
from tieline.market.units import MINUTE_NS, NEVER_NS
from tieline.v1 import auctions_pb2 as pb
from tieline.v1.events_pb2 import Offer

OPEN, WAITING, SOLVING = pb.PHASE_OPEN, pb.PHASE_WAITING, pb.PHASE_SOLVING
BOOKING, PUBLISHED, CANCELLED = pb.PHASE_BOOKING, pb.PHASE_PUBLISHED, pb.PHASE_CANCELLED

NEXT_PHASES: dict[int, tuple[int, ...]] = {
    # The gate closes.
    OPEN: (WAITING, CANCELLED),
    # Nothing is missing any more; or the gate is extended.
    WAITING: (SOLVING, OPEN, CANCELLED),
    # A result passes the check, and is published at once if there is no ledger; or there is none.
    SOLVING: (BOOKING, PUBLISHED, WAITING, CANCELLED),
    # Its flows are booked; or capacity was cut meanwhile, and there is a new offer.
    BOOKING: (PUBLISHED, WAITING, CANCELLED),
    PUBLISHED: (),
    CANCELLED: (),
}


class Auction(msgspec.Struct):
    id: str
    name: str
    """The timetable's name for it, such as DA; empty for one outside the timetable and the ledger."""
    rulebook: Rulebook | None
    start_ns: int
    end_ns: int
    closes_ns: int = NEVER_NS
    halt_ns: int = 0
    patience_ns: int = 0
    time_limit_seconds: float | None = None
    network: Case | None = None
    """The horizon and network of an auction outside the timetable."""
    phase: int = OPEN
    holds_borders: bool = False
    bids: dict[str, dict[str, Orders]] = {}
    """By NEMO and hub."""
    constraints: dict[str, dict[str, list[Constraint]]] = {}
    """By region and TSO."""
    without_nemos: list[str] = []
    without_borders: list[str] = []
    offer: bytes | None = None
    attempt: int = 0
    failed: bool = False
    """The solver found nothing. It tries again after an operator's decision."""
    notes: list[str] = []
    solution: bytes = b""
    result: bytes = b""

    @staticmethod
    def of(sitting: Sitting) -> "Auction":
        template = sitting.template
        times = (
            sitting.start_ns,
            sitting.end_ns,
            sitting.closes_ns,
            sitting.halt_ns,
            template.patience_minutes * MINUTE_NS,
        )
        return Auction(sitting.id, template.id, template.rulebook, *times, float(template.time_limit_seconds))

    @property
    def is_over(self) -> bool:
        return not NEXT_PHASES[self.phase]

    def due_ns(self) -> int:
        if not self.name:
            return NEVER_NS
        if self.is_over:
            return self.closes_ns + self.halt_ns if self.holds_borders else NEVER_NS
        if not self.holds_borders:
            return self.closes_ns - self.halt_ns
        return self.closes_ns if self.phase == OPEN else self.closes_ns + max(self.patience_ns, MINUTE_NS)

    def empty_case(self, market: Market) -> Case:
        """Its horizon and zones."""
        if self.network is not None:
            return msgspec.structs.replace(
                self.network, curves=[], merit_orders=[], blocks=[], flexible_orders=[], complex_orders=[]
            )
        zones = [Zone(zone.id, zone.mtu, zone.price_min, zone.price_max) for zone in market.zones]
        return Case(
            start=market_text(self.start_ns),
            end=market_text(self.end_ns),
            rulebook=self.rulebook,
            zones=zones,
        )

    def missing(self, market: Market) -> tuple[list[str], list[str]]:
        """The NEMOs that have sent nothing, and the borders that have no capacity."""
        if not self.name or self.is_over:
            return [], []
        heard = {*self.bids, *self.without_nemos}
        nemos = [
            n.id
            for n in market.nemos
            if n.id not in heard and any(market.auction_products(h, self.rulebook) for h in n.hubs)
        ]
        offered = Offer.FromString(self.offer or b"").borders
        return nemos, [
            border.border for border in offered if border.missing and border.border not in self.without_borders
        ]

    def public_message(self) -> pb.Auction:
        phase, closes_ns = pb.Phase.ValueType(self.phase), self.closes_ns if self.name else 0
        return pb.Auction(id=self.id, phase=phase, closes_ns=closes_ns, start_ns=self.start_ns, end_ns=self.end_ns)
