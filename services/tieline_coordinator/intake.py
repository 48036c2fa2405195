"""Bids and network data on their way into an auction. Each change is taken whole or refused."""

from collections import defaultdict

from tieline.auction.case import AnyOrder, Block, ComplexOrder, Constraint, Curve, Horizon, Orders, Region
from tieline.auction.validation import check_region, validate_orders
from tieline.errors import BadInput
from tieline.files import documents
from tieline.files.text import decode, naming
from tieline.market.declaration import Hub, Market, require_unique
from tieline.market.rulebooks import auction_products
from tieline.market.units import OFF_GRID, cents, tenths
from tieline.v1 import auctions_pb2 as pb
from tieline_coordinator.auctions import Auction


def take_bids(auction: Auction, market: Market, nemo: str, bids: pb.Bids) -> None:
    hubs = [hub for owner, hub in market.hubs().values() if owner == nemo and bids.hub in ("", hub.id)]
    with naming("orders_json"):
        new = documents.parse(decode(bids.orders_json or b"{}", "utf-8"), Orders)
    require_unique("order", (order.id for order in new.orders()))
    standing = auction.bids.get(nemo, {})
    gone = {*bids.withdraw, *(order.id for order in new.orders())}
    if unknown := set(bids.withdraw) - {order.id for orders in standing.values() for order in orders.orders()}:
        raise BadInput(f"withdraw: there is no bid {min(unknown)!r}")

    by_hub: dict[str, Orders] = defaultdict(Orders)
    together, horizon = Orders(), Horizon(auction.empty_case(market))
    kept = [
        (name, order)
        for name, orders in standing.items()
        if not (bids.withdraw_all and bids.hub in ("", name))
        for order in orders.orders()
        if order.id not in gone
    ]
    for name, order in [*kept, *((_hub_for(order, hubs).id, order) for order in new.orders())]:
        by_hub[name].add(order)
        together.add(order)
    if sum(1 for _ in together.orders()) > market.limits.auction_orders:
        raise BadInput(f"over the limit of {market.limits.auction_orders:,} orders for a NEMO in an auction")
    validate_orders(together, horizon, auction_products(auction.rulebook), f"rulebook {auction.rulebook}")
    for order in new.orders() if auction.name else ():
        _check_offered(order, horizon, market, _hub_for(order, hubs), auction)
    auction.bids[nemo] = dict(by_hub)


def _hub_for(order: AnyOrder, hubs: list[Hub]) -> Hub:
    fitting = [hub for hub in hubs if hub.zone == order.zone]
    if len(fitting) != 1:
        cause = "several hubs; name one" if fitting else "no such hub"
        raise BadInput(f"order {order.id!r}: zone: in zone {order.zone!r} the caller has {cause}")
    return fitting[0]


def _check_offered(order: AnyOrder, horizon: Horizon, market: Market, hub: Hub, auction: Auction) -> None:
    """The hub offers the product, and the order keeps to the ticks that results are published in."""
    for product in horizon.products_of(order):
        if product not in market.auction_products(hub, auction.rulebook):
            raise BadInput(f"order {order.id!r}: hub {hub.id!r} does not offer the product {product!r}")
    if isinstance(order, Curve):
        pairs = order.steps or order.points or []
    elif isinstance(order, ComplexOrder):
        pairs = [pair for steps in order.steps.values() for pair in steps]
    elif isinstance(order, Block):
        pairs = [(order.price, mw) for mw in order.quantities.values()]
    else:
        pairs = [(order.price, order.quantity)]
    if any(cents(price) == OFF_GRID or tenths(mw) == OFF_GRID for price, mw in pairs):
        raise BadInput(f"order {order.id!r}: prices step by 0.01 EUR/MWh and quantities by 0.1 MW")


def take_constraints(auction: Auction, market: Market, tso: str, message: pb.Constraints) -> None:
    region = next((region for region in market.regions if region.id == message.region), None)
    if region is None or not auction.name:
        raise BadInput(f"region: this auction has no region {message.region!r}")
    with naming("constraints_json"):
        constraints = documents.parse(decode(message.constraints_json, "utf-8"), list[Constraint])
    check_region(f"region {region.id!r}", Region(list(region.zones), constraints), Horizon(auction.empty_case(market)))
    for constraint in constraints:
        if constraint.ram < 0:
            raise BadInput(
                f"constraint {constraint.id!r}: ram: is negative, and could leave the auction without a result"
            )
    auction.constraints.setdefault(region.id, {})[tso] = constraints
