"""Finds what makes a case impossible, before any solving. Each message names the order and the field."""

from collections.abc import Collection, Iterable
from itertools import pairwise

from tieline.auction.case import (
    AnyOrder,
    Block,
    Case,
    ComplexOrder,
    Curve,
    FlexibleOrder,
    Horizon,
    Line,
    MeritOrder,
    Orders,
    Region,
)
from tieline.errors import BadInput
from tieline.market.declaration import require_known, require_unique
from tieline.market.rulebooks import AuctionProduct, auction_products
from tieline.market.units import MINUTE_NS

MAX_HORIZON_DAYS = 31
MAX_ZONE_MTUS = 200_000
MAX_FAMILY_DEPTH = 100


def validate(case: Case) -> Horizon:
    horizon = Horizon(case)
    _check_zones(case, horizon)
    require_unique("line", (line.id for line in case.lines))
    for line in case.lines:
        _check_line(line, horizon)
    require_unique("flow-based zone", (zone for region in case.flow_based for zone in region.zones))
    for number, region in enumerate(case.flow_based):
        check_region(f"flow_based[{number}]", region, horizon)
    validate_orders(case, horizon, auction_products(case.rulebook), f"rulebook {case.rulebook}")
    return horizon


def validate_orders(orders: Orders, horizon: Horizon, admitted: Collection[AuctionProduct], by: str) -> None:
    require_unique("order", (order.id for order in orders.orders()))
    for order in orders.orders():
        try:
            require_known("zone", "zone", [order.zone], horizon.zones)
            for product in horizon.products_of(order):
                if product not in admitted:
                    raise BadInput(f"{by} does not admit the product {product!r}")
            _check_order(order, horizon)
        except BadInput as error:
            raise BadInput(f"order {order.id!r}: {error}") from None
    _check_families(orders.blocks)
    if len({horizon.zones[order.zone].mtu for order in orders.merit_orders if order.pun}) > 1:
        raise BadInput("merit_orders: pun: all zones with PUN orders need the same MTU")


def _check_zones(case: Case, horizon: Horizon) -> None:
    require_unique("zone", (zone.id for zone in case.zones))
    if not 0 < horizon.minutes <= MAX_HORIZON_DAYS * 1440 + 60:
        raise BadInput(f"end: must lie after start, by no more than the limit of {MAX_HORIZON_DAYS} days")
    for zone in case.zones:
        if (horizon.end_ns - horizon.start_ns) % (zone.mtu * MINUTE_NS):
            raise BadInput(f"zone {zone.id!r}: mtu: the horizon is not made of whole {zone.mtu}-minute MTUs")
        if zone.price_min > zone.price_max:
            raise BadInput(f"zone {zone.id!r}: price_min lies above price_max")
    if sum(horizon.mtus(zone.id) for zone in case.zones) > MAX_ZONE_MTUS:
        raise BadInput(f"zones: together they have more MTUs than the limit of {MAX_ZONE_MTUS:,}")


def _check_line(line: Line, horizon: Horizon) -> None:
    place = f"line {line.id!r}"
    require_known(place, "zone", (line.from_zone, line.to_zone), horizon.zones)
    if line.from_zone == line.to_zone:
        raise BadInput(f"{place}: from and to are the same zone")
    count, rest = divmod(horizon.minutes, horizon.line_minutes(line))
    if rest:
        raise BadInput(f"{place}: minutes: the horizon is not made of whole periods")
    for name in ("forward", "backward", "ramp_room"):
        values = getattr(line, name)
        if isinstance(values, list) and len(values) != count:
            raise BadInput(f"{place}: {name}: has {len(values)} values for {count} periods")
    if line.ramp_room is not None and (line.ramp is not None or line.initial_flow is not None):
        raise BadInput(f"{place}: ramp_room: stands in place of ramp and initial_flow")
    low, high = (-1e18, 1e18) if line.initial_flow is None else (line.initial_flow, line.initial_flow)
    ramp = 1e18 if line.ramp is None else line.ramp
    for period in range(count):
        forward, backward = (v[period] if isinstance(v, list) else v for v in (line.forward, line.backward))
        if forward + backward < 0:
            raise BadInput(f"{place}: period {period + 1}: the forced flow exceeds the capacity the other way")
        low, high = max(low - ramp, -backward), min(high + ramp, forward)
        if low > high + 1e-9:
            raise BadInput(f"{place}: ramp: no flow keeps both it and the capacity in period {period + 1}")


def check_region(place: str, region: Region, horizon: Horizon) -> None:
    require_known(f"{place}: zones", "zone", region.zones, horizon.zones)
    if len({horizon.zones[zone].mtu for zone in region.zones}) != 1:
        raise BadInput(f"{place}: zones: a flow-based region needs one or more zones, all of one MTU")
    count, zones = horizon.mtus(region.zones[0]), set(region.zones)
    for constraint in region.constraints:
        where = f"{place}: constraint {constraint.id!r}"
        _check_periods(f"{where}: period", [constraint.period], count)
        require_known(f"{where}: ptdf", "zone of the region", constraint.ptdf, zones)


def _check_periods(field: str, periods: Iterable[int], count: int) -> None:
    for period in periods:
        if not 1 <= period <= count:
            raise BadInput(f"{field}: period {period} lies outside the day, which has periods 1 to {count}")


def _check_order(order: AnyOrder, horizon: Horizon) -> None:
    zone, minutes = horizon.zones[order.zone], horizon.order_minutes(order)
    if minutes < zone.mtu:
        raise BadInput(f"minutes: {minutes} is shorter than the zone's MTU of {zone.mtu}")
    count = horizon.minutes // minutes
    match order:
        case Curve():
            _check_periods("period", [order.period], count)
            _check_curve(order)
            prices = [price for price, _ in order.steps or order.points or ()]
        case MeritOrder():
            _check_periods("period", [order.period], count)
            if order.pun and order.side != "buy":
                raise BadInput("pun: a PUN order buys")
            prices = [order.price]
        case Block():
            _check_periods("quantities", order.quantities, count)
            if not order.quantities:
                raise BadInput("quantities: a block needs at least one period")
            prices = [order.price]
        case FlexibleOrder():
            _check_periods("minutes", [1], count)
            prices = [order.price]
        case ComplexOrder():
            _check_complex(order, count)
            prices = [price for steps in order.steps.values() for price, _ in steps]
    for price in (min(prices), max(prices)) if prices else ():
        if not zone.price_min <= price <= zone.price_max:
            raise BadInput(
                f"price: {price:g} lies outside the limits of zone {zone.id!r}, "
                f"{zone.price_min:g} to {zone.price_max:g}"
            )


def _check_curve(curve: Curve) -> None:
    if (curve.steps is None) == (curve.points is None):
        raise BadInput("a curve needs either steps or points")
    if curve.points == []:
        raise BadInput("points: a curve needs at least one point")
    sign = curve.sign
    for number, ((price, mw), (next_price, next_mw)) in enumerate(pairwise(curve.points or ()), 2):
        if next_mw < mw or sign * (next_price - price) < 0:
            way = "rise" if sign > 0 else "fall"
            raise BadInput(f"points: not monotone at point {number}: prices must {way} and MW must not fall")


def _check_complex(order: ComplexOrder, count: int) -> None:
    for field in ("steps", "min_acceptance", "scheduled_stop"):
        _check_periods(field, getattr(order, field), count)
    for period, least in order.min_acceptance.items():
        if least > sum(mw for _, mw in order.steps.get(period, [])) + 1e-9:
            raise BadInput(f"min_acceptance: {least:g} MW exceeds what is offered in period {period}")


def _check_families(blocks: list[Block]) -> None:
    by_id = {block.id: block for block in blocks}
    for block in blocks:
        if block.parent is None:
            continue
        place = f"order {block.id!r}: parent"
        require_known(place, "block", [block.parent], by_id)
        if by_id[block.parent].zone != block.zone:
            raise BadInput(f"{place}: {block.parent!r} lies in another zone; a family cannot cross zones")
        if block.exclusive_group is not None:
            raise BadInput(f"{place}: a member of an exclusive group cannot have a parent")
    for block in blocks:
        line = [block.id]
        while (parent := by_id[line[-1]].parent) is not None:
            if parent in line:
                raise BadInput(f"order {block.id!r}: parent: a cycle of parents: {' > '.join([*line, parent])}")
            line.append(parent)
            if len(line) > MAX_FAMILY_DEPTH:
                raise BadInput(f"order {block.id!r}: parent: deeper than the limit of {MAX_FAMILY_DEPTH}")
