"""The list of products and order types that each NEMO publishes for its hubs (Article 3)."""

from typing import NamedTuple

from tieline.market.declaration import Hub, Market

_NAMES = {15: "quarter-hourly", 30: "half-hourly", 60: "hourly", "block": "user-defined block"}


class Listing(NamedTuple):
    continuous: list[str]
    order_types: list[str]
    auctions: dict[str, list[str]]


def hub_listing(market: Market, hub: Hub) -> Listing:
    products = market.continuous_products(hub)
    continuous = [_NAMES[product] for product in products]
    continuous += [f"predefined block {block.start}-{block.end}" for block in market.predefined_blocks]
    order_types = ["regular (NON, IOC, FOK)", "iceberg", "linked basket", "GFS", "GTD"] if continuous else []
    if "block" in products:
        order_types.insert(1, "AON")
    auctions = {a.id: list[str](market.auction_products(hub, a.rulebook)) for a in market.timetable.auctions}
    return Listing(continuous, order_types, auctions)
