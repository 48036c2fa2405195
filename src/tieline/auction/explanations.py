"""Says in words why an order was accepted or rejected, and why a zone has its price."""

from tieline.auction.case import ComplexOrder, Curve, Line, MeritOrder, per_period
from tieline.auction.products import blocks, complex_orders, curves
from tieline.auction.published import (
    MW_TOLERANCE,
    PRICE_TOLERANCE,
    Published,
    eur_mwh,
    in_the_money,
    megawatts,
)
from tieline.errors import BadInput
from tieline.market.calendar import market_text

_MOST_NAMED = 6


def explain_order(published: Published, order_id: str) -> list[str]:
    order = published.orders.get(order_id)
    if order is None:
        raise BadInput(f"the case has no order {order_id!r}")
    product = published.horizon.products_of(order)[-1].replace("exclusive group", "block in an exclusive group")
    head = f"{order.id}: {product} to {order.side} in zone {order.zone}."
    if isinstance(order, Curve | MeritOrder):
        return [head, *curves.explain(published, order)]
    if isinstance(order, ComplexOrder):
        return [head, *complex_orders.explain(published, order)]
    return [head, *blocks.explain(published, order)]


def explain_price(published: Published, zone: str, period: int) -> list[str]:
    horizon = published.horizon
    if zone not in horizon.zones:
        raise BadInput(f"the case has no zone {zone!r}")
    if not 1 <= period <= horizon.mtus(zone):
        raise BadInput(f"period {period} lies outside the day, which has periods 1 to {horizon.mtus(zone)}")
    minute = (period - 1) * horizon.zones[zone].mtu
    price, position = (
        published.result.prices[zone][period - 1],
        published.result.net_positions[zone][period - 1],
    )
    start = market_text(horizon.period_start_ns(horizon.zones[zone].mtu, period))
    trade = f"{'exports' if position > 0 else 'imports'} {megawatts(abs(position))}" if position else "is in balance"
    lines = [f"{zone}, period {period} ({start}): {eur_mwh(price)}. The zone {trade}."]

    area = _price_area(published, zone, minute)
    if len(area) > 1:
        lines.append(f"Its price is coupled with {', '.join(area[1:])}: nothing between them binds.")
    setters = [setter for member in area for setter in _price_setters(published, member, minute)]
    if setters:
        more = f", and {len(setters) - _MOST_NAMED} more" if len(setters) > _MOST_NAMED else ""
        lines.append(f"The price is set by {'; '.join(setters[:_MOST_NAMED])}{more}.")
    else:
        lines.append(
            "No order here is at the money. The price lies as near the middle of the range that the zone's own "
            "curves leave as the network and the accepted blocks allow."
        )
    for line in published.case.lines:
        if (line.from_zone in area) != (line.to_zone in area) and (limit := _line_limit(published, line, minute)):
            other = line.to_zone if line.from_zone in area else line.from_zone
            lines.append(
                f"Line {line.id} splits it from {other} at {eur_mwh(_price(published, other, minute))}: {limit}."
            )
    return lines + _binding_constraints(published, area, minute)


def _price(published: Published, zone: str, minute: int) -> float:
    return published.result.prices[zone][minute // published.horizon.zones[zone].mtu]


def _price_area(published: Published, zone: str, minute: int) -> list[str]:
    """The zone, and those that it reaches without a binding limit."""
    links = [
        (line.from_zone, line.to_zone) for line in published.case.lines if not _line_limit(published, line, minute)
    ]
    for region in published.case.flow_based:
        links += [
            (one, other)
            for one in region.zones
            for other in region.zones
            if abs(_price(published, one, minute) - _price(published, other, minute)) < PRICE_TOLERANCE
        ]
    area = [zone]
    for member in area:
        area += sorted({end for link in links if member in link for end in link} - set(area))
    return area


def _line_limit(published: Published, line: Line, minute: int) -> str | None:
    """What keeps a line from levelling its two prices, if anything does."""
    minutes = published.horizon.line_minutes(line)
    index, flows = minute // minutes, published.result.flows[line.id]
    flow = flows[index]
    here, there = (published.mean_price(zone, minutes, index + 1) for zone in (line.from_zone, line.to_zone))
    sent, arriving = (here, there) if flow > 0 or (flow == 0 and there > here) else (there, here)
    if abs((1 - line.loss) * arriving - sent - line.tariff) < PRICE_TOLERANCE:
        return None
    limit = per_period(line.forward if there > here else line.backward, len(flows))[index]
    if abs((flow if there > here else -flow) - limit) < MW_TOLERANCE:
        if limit < 0:
            return f"a negative capacity forces {megawatts(-limit)} against the prices"
        return f"it is full at {megawatts(limit)}" if limit else "it has no capacity that way"
    if flow == 0 and (1 - line.loss) * arriving - sent < line.tariff:
        return "the difference does not pay for its losses and tariff"
    return f"its ramp holds the flow at {megawatts(flow)}"


def _price_setters(published: Published, zone: str, minute: int) -> list[str]:
    mtu = minute // published.horizon.zones[zone].mtu
    setters = []
    for order in published.simple_orders.get((zone, mtu), []):
        price, pieces = published.price_for(order, order.period), order.pieces()
        near = [in_the_money(pieces, order.sign, price + way * order.sign * PRICE_TOLERANCE) for way in (-1, 1)]
        if near[1] > near[0] and not (isinstance(order, MeritOrder) and order.pun):
            setters.append(
                f"{order.id} ({order.side} in {zone}, {megawatts(published.result.amount(order.id))} accepted)"
            )
    for block in published.case.blocks:
        if block.zone == zone and minute // published.horizon.order_minutes(block) + 1 in block.quantities:
            ratio, margin = published.result.amount(block.id), blocks.full_surplus(published, block)
            if ratio and abs(margin) <= PRICE_TOLERANCE * blocks.energy(published, block):
                setters.append(f"block {block.id} ({block.side} in {zone}, ratio {ratio:.4g})")
    for unit in published.case.complex_orders:
        if unit.zone == zone and published.result.dispatch(unit.id).quantities[mtu] > MW_TOLERANCE:
            price = _price(published, zone, minute)
            if any(abs(first - price) < PRICE_TOLERANCE for first, _, _ in unit.pieces(mtu + 1)):
                setters.append(f"a sub-order of {unit.id} ({unit.side} in {zone})")
    return setters


def _binding_constraints(published: Published, area: list[str], minute: int) -> list[str]:
    shadow_prices, lines = published.result.shadow_prices, []
    for region in published.case.flow_based:
        zone = next((member for member in area if member in region.zones), None)
        if zone is None or shadow_prices is None:
            continue
        index = minute // published.horizon.zones[zone].mtu
        for constraint in region.constraints:
            value = shadow_prices.constraints.get(constraint.id, [])[index : index + 1]
            if constraint.period == index + 1 and value and value[0] > PRICE_TOLERANCE:
                factor = constraint.ptdf.get(zone, 0.0)
                lines.append(
                    f"Constraint {constraint.id} binds at {megawatts(constraint.ram)} with a shadow price of "
                    f"{eur_mwh(value[0])}; by its PTDF of {factor:g} that moves {zone} by "
                    f"{eur_mwh(-factor * value[0])}."
                )
    return lines
