"""When continuous trading opens, and which auctions a delivery day has."""

from datetime import date, timedelta
from typing import Annotated, NamedTuple

from msgspec import Meta

from tieline.market.calendar import clock_ns
from tieline.market.rulebooks import Rulebook
from tieline.market.topology import Clock, Declared, Minutes, Name
from tieline.market.units import MINUTE_NS


class AuctionTemplate(Declared, frozen=True):
    id: Name
    closes: Clock
    days_ahead: Annotated[int, Meta(ge=0, le=1)] = 1
    delivery: tuple[Clock, Clock] = ("00:00", "24:00")
    rulebook: Rulebook = "sidc-2025"
    halt_minutes: Minutes = 20
    """Cross-zonal trading in the delivery periods rests for this long either side of closure."""
    patience_minutes: Minutes = 20
    """An auction that has no result this long after closure is cancelled."""
    time_limit_seconds: Annotated[float, Meta(gt=0, le=86_400)] = 120


class Sitting(NamedTuple):
    """One auction for one delivery day."""

    id: str
    template: AuctionTemplate
    closes_ns: int
    start_ns: int
    end_ns: int

    @property
    def halt_ns(self) -> int:
        return self.template.halt_minutes * MINUTE_NS


class Timetable(Declared, frozen=True):
    continuous_opens: Clock = "15:00"
    auctions: tuple[AuctionTemplate, ...] = (
        AuctionTemplate("DA", "12:00", rulebook="sdac-2024", halt_minutes=0, patience_minutes=150),
        AuctionTemplate("IDA1", "15:00"),
        AuctionTemplate("IDA2", "22:00"),
        AuctionTemplate("IDA3", "10:00", days_ahead=0, delivery=("12:00", "24:00")),
    )

    def opens_ns(self, day: date) -> int:
        """When the contracts of a delivery day open."""
        return clock_ns(day - timedelta(1), self.continuous_opens)

    def sittings(self, day: date) -> list[Sitting]:
        return [
            Sitting(
                f"{auction.id}-{day}",
                auction,
                clock_ns(day - timedelta(auction.days_ahead), auction.closes),
                clock_ns(day, auction.delivery[0]),
                clock_ns(day, auction.delivery[1]),
            )
            for auction in self.auctions
        ]
