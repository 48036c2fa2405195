"""Bidding zones and borders, as a market file or a scenario's first line declares them."""

from typing import Annotated, Literal

from msgspec import Meta, Struct, field

Name = Annotated[str, Meta(min_length=1, max_length=100, pattern=r"\A[^\x00-\x1f\x7f]*\Z")]
Clock = Annotated[str, Meta(pattern=r"\A(([01][0-9]|2[0-3]):[0-5][0-9]|24:00)\Z")]
Minutes = Annotated[int, Meta(ge=0, le=1440)]
Megawatts = Annotated[float, Meta(ge=0, le=1e9)]
Mtu = Literal[15, 30, 60]
Product = Literal[15, 30, 60, "block"]

ALL_PRODUCTS: tuple[Product, ...] = (15, 30, 60, "block")


class Declared(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A part of a declaration. An unknown field is an error, so a misspelt one is never ignored."""


class Area(Declared, frozen=True):
    """A scheduling area. It may offer fewer products than its zone."""

    id: Name
    products: tuple[Product, ...] = ALL_PRODUCTS


class Zone(Declared, frozen=True):
    id: Name
    products: tuple[Product, ...] = ALL_PRODUCTS
    closes: Minutes = 5
    mtu: Mtu = 15
    price_min: Annotated[float, Meta(ge=-1e6, le=1e6)] = -500
    price_max: Annotated[float, Meta(ge=-1e6, le=1e6)] = 4000
    areas: tuple[Area, ...] = ()
    position: tuple[float, float] | None = None
    """Longitude and latitude on the console's map."""


class Border(Declared, frozen=True):
    id: Name
    from_zone: Name = field(name="from")
    to_zone: Name = field(name="to")
    mtu: Mtu = 15
    closes: Minutes = 60
    cost: Annotated[float, Meta(ge=0, le=1e6)] = 1
    ramp: Megawatts | None = None
    capacity: tuple[Megawatts, Megawatts] | None = None
    """Forward and backward MW that stand in every period for which no TSO has set others."""


class PredefinedBlock(Declared, frozen=True):
    start: Clock = field(name="from")
    end: Clock = field(name="to")
