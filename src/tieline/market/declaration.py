"""The declared market: its topology, its parties, its timetable and its limits."""

from collections import Counter
from collections.abc import Collection, Iterable
from typing import Annotated

from msgspec import Meta

from tieline.errors import BadInput
from tieline.market import rulebooks
from tieline.market.rulebooks import AuctionProduct, Rulebook
from tieline.market.timetable import Timetable
from tieline.market.topology import (
    ALL_PRODUCTS,
    Border,
    Declared,
    Name,
    PredefinedBlock,
    Product,
    Zone,
)
from tieline.market.units import OFF_GRID, tenths

MAX_REGION_ZONES = 16
"""Every set of a region's zones is checked against its borders, and there are 2^n of them."""

Count = Annotated[int, Meta(ge=1, le=1_000_000_000)]


class Hub(Declared, frozen=True):
    """One NEMO in one scheduling area. All hubs of a zone share its book."""

    id: Name
    zone: Name
    area: Name | None = None
    products: tuple[Product, ...] = ALL_PRODUCTS
    auction_products: tuple[AuctionProduct, ...] | None = None
    currency: Annotated[str, Meta(pattern=r"\A[A-Z]{3}\Z")] = "EUR"


class Nemo(Declared, frozen=True):
    id: Name
    hubs: tuple[Hub, ...]


class Tso(Declared, frozen=True):
    id: Name
    borders: tuple[Name, ...]


class Region(Declared, frozen=True):
    """Zones that auctions couple by flow-based constraints."""

    id: Name
    zones: tuple[Name, ...]


class Limits(Declared, frozen=True):
    batch_operations: Count = 1000
    basket_orders: Count = 100
    iceberg_slices: Count = 10_000
    open_orders: Count = 200_000
    """For each hub."""
    watched_views: Count = 200
    """For each hub."""
    auction_orders: Count = 200_000
    """For each NEMO in each auction."""
    operations_per_second: Count = 50_000
    """For each NEMO at each gateway; a burst may use two seconds' worth."""


class Market(Declared, frozen=True):
    zones: Annotated[tuple[Zone, ...], Meta(min_length=1, max_length=500)]
    name: Name = "Tieline"
    borders: Annotated[tuple[Border, ...], Meta(max_length=5000)] = ()
    rulebook: Rulebook | None = None
    predefined_blocks: tuple[PredefinedBlock, ...] = ()
    nemos: tuple[Nemo, ...] = ()
    tsos: tuple[Tso, ...] = ()
    regions: tuple[Region, ...] = ()
    timetable: Timetable = Timetable()
    limits: Limits = Limits()

    def zone(self, name: str) -> Zone:
        return next(zone for zone in self.zones if zone.id == name)

    def hubs(self) -> dict[str, tuple[str, Hub]]:
        """Every hub by id, with its NEMO."""
        return {hub.id: (nemo.id, hub) for nemo in self.nemos for hub in nemo.hubs}

    def continuous_products(self, hub: Hub) -> tuple[Product, ...]:
        """What the zone, the scheduling area and the hub all offer."""
        zone = self.zone(hub.zone)
        area = next((area.products for area in zone.areas if area.id == hub.area), ALL_PRODUCTS)
        return tuple(p for p in zone.products if p in area and p in hub.products)

    def auction_products(self, hub: Hub, rulebook: Rulebook | None) -> tuple[AuctionProduct, ...]:
        offered = hub.auction_products
        admitted = rulebooks.auction_products(rulebook)
        return tuple(product for product in admitted if offered is None or product in offered)

    def inner_borders(self, region: Region) -> list[Border]:
        return [b for b in self.borders if b.from_zone in region.zones and b.to_zone in region.zones]

    def check(self) -> None:
        """Raises BadInput where the parts do not fit together."""
        _check_topology(self)
        _check_parties(self)
        _check_regions(self)
        _check_products(self)


def require_unique(kind: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise BadInput(f"{kind} {name!r}: id: duplicate id, used {count} times")


def require_known(place: str, kind: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise BadInput(f"{place}: unknown {kind} {name!r}")


def _check_topology(market: Market) -> None:
    require_unique("zone", (zone.id for zone in market.zones))
    require_unique("border", (border.id for border in market.borders))
    zones = {zone.id for zone in market.zones}
    for zone in market.zones:
        if zone.price_min >= zone.price_max:
            raise BadInput(f"zone {zone.id!r}: price_min must lie below price_max")
    for border in market.borders:
        place = f"border {border.id!r}"
        require_known(place, "zone", (border.from_zone, border.to_zone), zones)
        if border.from_zone == border.to_zone:
            raise BadInput(f"{place}: from and to are the same zone")
        if OFF_GRID in map(tenths, (border.ramp or 0, *(border.capacity or ()))):
            raise BadInput(f"{place}: ramp and capacity step by 0.1 MW")


def _check_parties(market: Market) -> None:
    hubs = [hub for nemo in market.nemos for hub in nemo.hubs]
    require_unique("NEMO", (nemo.id for nemo in market.nemos))
    require_unique("TSO", (tso.id for tso in market.tsos))
    require_unique("hub", (hub.id for hub in hubs))
    zones = {zone.id: {area.id for area in zone.areas} for zone in market.zones}
    for hub in hubs:
        require_known(f"hub {hub.id!r}", "zone", [hub.zone], zones)
        if hub.area is not None:
            require_known(f"hub {hub.id!r}", "scheduling area", [hub.area], zones[hub.zone])
    for tso in market.tsos:
        require_known(f"TSO {tso.id!r}", "border", tso.borders, {b.id for b in market.borders})


def _check_regions(market: Market) -> None:
    require_unique("region", (region.id for region in market.regions))
    require_unique("flow-based zone", (zone for region in market.regions for zone in region.zones))
    for region in market.regions:
        place = f"region {region.id!r}"
        require_known(place, "zone", region.zones, {zone.id for zone in market.zones})
        inner = market.inner_borders(region)
        mtus = {market.zone(zone).mtu for zone in region.zones} | {border.mtu for border in inner}
        if not 2 <= len(region.zones) <= MAX_REGION_ZONES or len(mtus) > 1:
            raise BadInput(f"{place}: needs 2 to {MAX_REGION_ZONES} zones, with one MTU for them and their borders")
        if any(border.ramp is not None for border in inner):
            raise BadInput(f"{place}: a border inside a flow-based region cannot have a ramp")


def _check_products(market: Market) -> None:
    if not rulebooks.admits_continuous_trading(market.rulebook):
        raise BadInput(f"rulebook: {market.rulebook} does not admit continuous trading")
    if market.predefined_blocks and not rulebooks.admits_predefined_blocks(market.rulebook):
        raise BadInput(f"predefined_blocks: rulebook {market.rulebook} does not admit them")
    for block in market.predefined_blocks:
        if int(block.start[3:]) % 15 or int(block.end[3:]) % 15:
            raise BadInput(f"predefined block {block.start}-{block.end}: not on quarter-hours")
    require_unique("auction", (auction.id for auction in market.timetable.auctions))
    for auction in market.timetable.auctions:
        start, end = auction.delivery
        if start >= end or not start.endswith(":00") or not end.endswith(":00"):
            raise BadInput(f"auction {auction.id!r}: delivery: needs whole hours, in order")
        if not auction.days_ahead and auction.closes >= start:
            raise BadInput(f"auction {auction.id!r}: closes: lies after the start of delivery")
