"""Who earns what in a result: surplus by zone, congestion rent, and what rejected orders forgo."""

from msgspec.structs import replace

from tieline.auction.case import AnyOrder, Block, Case, ComplexOrder, Curve, FlexibleOrder, Line, MeritOrder
from tieline.auction.products import blocks, complex_orders, curves
from tieline.auction.published import Published, hourly_surplus
from tieline.auction.result import CongestionRent, Paradox, Result, Surplus


def add_accounts(case: Case, result: Result) -> Result:
    published = Published(case, result)
    surpluses = {zone.id: Surplus() for zone in case.zones}
    for order in case.orders():
        if order.side == "sell":
            surpluses[order.zone].sellers += surplus(published, order)
        else:
            surpluses[order.zone].buyers += surplus(published, order)
    rent = CongestionRent({line.id: round(sum(line_rents(published, line)), 6) + 0.0 for line in case.lines})
    return replace(
        result,
        surplus={zone: Surplus(round(s.buyers, 6) + 0.0, round(s.sellers, 6) + 0.0) for zone, s in surpluses.items()},
        congestion_rent=replace(rent, constraints=_constraint_rents(published)),
        paradoxically_rejected=paradoxes(published),
    )


def surplus(published: Published, order: AnyOrder) -> float:
    """What an order earns at its zone's prices. A PUN only moves money among those who pay it."""
    if isinstance(order, ComplexOrder):
        dispatch = published.result.dispatch(order.id)
        fixed = (order.fixed_term or 0.0) if dispatch.active and order.variable_term is None else 0.0
        return complex_orders.surplus(published, order, dispatch.quantities) - fixed
    amount = published.result.amount(order.id)
    if not amount:
        return 0.0
    if isinstance(order, Curve | MeritOrder):
        minutes = published.horizon.order_minutes(order)
        price = published.mean_price(order.zone, minutes, order.period)
        return hourly_surplus(order.pieces(), order.sign, price, amount) * minutes / 60
    if isinstance(order, FlexibleOrder):
        return blocks.full_surplus(published, blocks.as_block(order, int(amount)))
    return amount * blocks.full_surplus(published, order)


def line_rents(published: Published, line: Line) -> list[float]:
    """For each period, what the arriving energy is worth less what the sent energy costs."""
    minutes, rents = published.horizon.line_minutes(line), []
    for period, flow in enumerate(published.result.flows[line.id], 1):
        prices = [published.mean_price(zone, minutes, period) for zone in (line.from_zone, line.to_zone)]
        sent, arriving = prices if flow > 0 else prices[::-1]
        rents.append(abs(flow) * ((1 - line.loss) * arriving - sent) * minutes / 60)
    return rents


def _constraint_rents(published: Published) -> dict[str, float]:
    shadow_prices = published.result.shadow_prices
    rents: dict[str, float] = {}
    for region in published.case.flow_based if shadow_prices else ():
        hours = published.horizon.zones[region.zones[0]].mtu / 60
        for (name, period), ram in {(c.id, c.period): c.ram for c in region.constraints}.items():
            price = shadow_prices.constraints[name][period - 1] if shadow_prices else 0.0
            rents[name] = round(rents.get(name, 0.0) + price * ram * hours, 6)
    return rents


def paradoxes(published: Published) -> list[Paradox]:
    """The paradoxically rejected orders, those that forgo most first."""
    case, horizon = published.case, published.horizon
    whole: list[Block | FlexibleOrder] = [*case.blocks, *case.flexible_orders]
    longer = [curve for curve in case.curves if horizon.order_minutes(curve) > horizon.zones[curve.zone].mtu]
    forgone = [
        *((order.id, curves.forgone(published, order)) for order in longer),
        *((order.id, blocks.forgone(published, order)) for order in whole),
        *((order.id, complex_orders.forgone(published, order)) for order in case.complex_orders),
    ]
    ranked = sorted((-round(amount, 6), name) for name, amount in forgone if amount > 0)
    return [Paradox(name, -amount) for amount, name in ranked]
