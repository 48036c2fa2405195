"""The rules for lines, flow-based regions and balance, and that prices and flows agree."""

from math import inf

from tieline.auction.case import Line, Region, per_period
from tieline.auction.verification.books import POWER, PRICE, Books
from tieline.auction.verification.optimum import Choices

_SLACK = 10 * POWER
"""MW by which a sum of many quantities may be off."""
_REACH = 1000.0
"""MW. Rent is linear in the exchanges, so any better ones would show within this distance."""


def check_network(books: Books) -> None:
    for zone, injected in books.injected.items():
        for period, (found, stated) in enumerate(zip(injected, books.result.net_positions[zone], strict=True), 1):
            if abs(found - stated) > _SLACK:
                books.fault(f"zone {zone}, period {period}: the accepted orders give a net position of {found:.3f} MW")
    for line in books.case.lines:
        _line(books, line)
    for region in books.case.flow_based:
        _region(books, region)
    for zone, left in books.injected.items():
        for period, mw in enumerate(left, 1):
            if abs(mw) > _SLACK:
                books.fault(f"zone {zone}, period {period}: out of balance by {mw:.3f} MW")


def _ramps(line: Line, count: int) -> list[tuple[float, float]]:
    """The least and the most by which each flow may exceed the one before; before the first stands 0."""
    if line.ramp_room is not None:
        return [(-fall, rise) for rise, fall in line.ramp_room]
    ramp, start = inf if line.ramp is None else line.ramp, line.initial_flow
    return [(-inf, inf) if start is None else (start - ramp, start + ramp)] + [(-ramp, ramp)] * (count - 1)


def _line(books: Books, line: Line) -> None:
    minutes, flows = books.horizon.line_minutes(line), books.result.flows[line.id]
    hours, count, arrives = minutes / 60, len(flows), 1 - line.loss
    limits = zip(per_period(line.forward, count), per_period(line.backward, count), _ramps(line, count), strict=True)
    choices, earned, size, earlier = Choices(), 0.0, 0.0, 0.0
    before: dict[int, float] = {}
    for period, (flow, (forward, backward, (least, most))) in enumerate(zip(flows, limits, strict=True), 1):
        if not -backward - _SLACK <= flow <= forward + _SLACK:
            books.fault(f"line {line.id}, period {period}: the flow of {flow:.3f} MW exceeds its capacity")
        if not least - _SLACK <= flow - earlier <= most + _SLACK:
            books.fault(f"line {line.id}, period {period}: its ramp is exceeded")
        now = {}
        for way, source, sink, top, bottom in (
            (1.0, line.from_zone, line.to_zone, forward, -backward),
            (-1.0, line.to_zone, line.from_zone, backward, -forward),
        ):
            sent = max(way * flow, 0.0)
            gain = (
                arrives * books.price(sink, minutes, period) - books.price(source, minutes, period) - line.tariff
            ) * hours
            barred = line.loss > 0 and way * flow < 0
            now[choices.variable(gain, max(bottom, 0), 0 if barred else max(top, 0))] = way
            earned += gain * sent
            size += max(top, 0) * hours
            books.welfare -= line.tariff * sent * hours
            books.enter(source, minutes, period, -sent)
            books.enter(sink, minutes, period, arrives * sent)
        if most < inf:
            choices.limit(now | {variable: -way for variable, way in before.items()}, least, most)
        before, earlier = now, flow
    if (forgone := choices.best() - earned) > PRICE * size + 0.005:
        books.fault(f"line {line.id}: prices and flows disagree: other flows would earn {forgone:.2f} EUR more rent")


def _region(books: Books, region: Region) -> None:
    """What the lines leave of each zone's net position is its exchange with the region."""
    count, hours = books.horizon.mtus(region.zones[0]), books.horizon.zones[region.zones[0]].mtu / 60
    choices, moves, name = Choices(), [], f"the flow-based region of {region.zones[0]}"
    for mtu in range(count):
        moves.append({z: choices.variable(-books.result.prices[z][mtu] * hours, -_REACH, _REACH) for z in region.zones})
        choices.limit(dict.fromkeys(moves[mtu].values(), 1.0), 0, 0)
        if abs(total := sum(books.injected[zone][mtu] for zone in region.zones)) > _SLACK:
            books.fault(f"{name}, period {mtu + 1}: the exchanges sum to {total:.3f} MW")
    for constraint in region.constraints:
        mtu = constraint.period - 1
        spare = constraint.ram - sum(factor * books.injected[zone][mtu] for zone, factor in constraint.ptdf.items())
        if spare < -_SLACK:
            books.fault(f"constraint {constraint.id}, period {mtu + 1}: its RAM is exceeded by {-spare:.3f} MW")
        choices.limit({moves[mtu][zone]: factor for zone, factor in constraint.ptdf.items()}, -inf, max(spare, 0))
    if (forgone := choices.best()) > PRICE * _REACH * len(region.zones) * count * hours / 2:
        books.fault(f"{name}: prices and flows disagree: other exchanges would earn {forgone:.2f} EUR more rent")
    for zone in region.zones:
        books.injected[zone] = [0.0] * count
