"""Which products each of the five methodologies admits."""

from typing import Literal, get_args

Rulebook = Literal["sidc-2025", "sidc-2024", "sidc-2017", "sdac-2024", "sdac-2020"]

AuctionProduct = Literal[
    "MTU order",
    "period order",
    "merit order",
    "block",
    "linked block",
    "exclusive group",
    "flexible order",
    "scalable complex order",
    "legacy complex order",
    "PUN order",
]

_ALL: tuple[AuctionProduct, ...] = get_args(AuctionProduct)
_CURRENT = tuple(product for product in _ALL if product not in ("legacy complex order", "PUN order"))

_AUCTION_PRODUCTS: dict[Rulebook | None, tuple[AuctionProduct, ...]] = {
    "sidc-2025": _CURRENT,
    "sidc-2024": _CURRENT,
    "sidc-2017": (),
    "sdac-2024": _CURRENT,
    "sdac-2020": _ALL,
    None: _ALL,
}


def auction_products(rulebook: Rulebook | None) -> tuple[AuctionProduct, ...]:
    """Without a rulebook, all products are admitted."""
    return _AUCTION_PRODUCTS[rulebook]


def admits_continuous_trading(rulebook: Rulebook | None) -> bool:
    return rulebook is None or rulebook.startswith("sidc")


def admits_predefined_blocks(rulebook: Rulebook | None) -> bool:
    return rulebook in (None, "sidc-2017")
