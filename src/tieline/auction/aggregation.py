"""Adds curves up, and shares what the sum trades among them again (Article 5)."""

from collections import defaultdict

from tieline.auction.case import Curve, MeritOrder, Piece, Steps
from tieline.auction.published import Published


def summed(pieces: list[Piece], sign: int) -> Steps:
    """One curve as points of price and cumulative MW, from the most competitive price on."""
    steps: dict[float, float] = defaultdict(float)
    slopes: dict[float, float] = defaultdict(float)
    lines: dict[float, int] = defaultdict(int)
    for first, last, mw in pieces:
        steps[first] += mw if first == last else 0
        if first != last:
            for price, way in ((first, 1), (last, -1)):
                slopes[price] += way * mw / abs(last - first)
                lines[price] += way
    points: Steps = []
    total = slope = 0.0
    crossing = 0
    for price in sorted(steps.keys() | slopes.keys(), key=lambda price: sign * price):
        if crossing:
            total += max(slope, 0) * abs(price - points[-1][0])
        points.append((price, total))
        if steps[price]:
            total += steps[price]
            points.append((price, total))
        crossing += lines[price]
        slope = slope + slopes[price] if crossing else 0.0
    return points


def shares(curves: list[Curve], whole: Curve, accepted: float) -> list[float]:
    """Each curve's part of what their sum trades. Steps at the margin share pro rata."""
    marginal, step_share = None, 0.0
    for first, last, mw in whole.pieces():
        if accepted <= 0:
            break
        share = min(accepted / mw, 1)
        marginal = last if share == 1 else first + (last - first) * share
        step_share = share if first == last else 0.0
        accepted -= mw
    if marginal is None:
        return [0.0] * len(curves)
    return [
        sum(mw * _taken(first, last, whole.sign, marginal, step_share) for first, last, mw in c.pieces())
        for c in curves
    ]


def _taken(first: float, last: float, sign: int, marginal: float, step_share: float) -> float:
    if first != last:
        return min(max((marginal - first) / (last - first), 0), 1)
    return step_share if first == marginal else float(sign * first < sign * marginal)


def sketch(published: Published, zone: str, mtu: int, most_points: int) -> tuple[Steps, Steps]:
    """A zone's supply and demand in one MTU, which meet at the clearing point.

    What blocks, period orders, complex orders and borders bring or take stands at the price limit.
    Of too many points, half of those kept lie around the price and the rest are spread evenly.
    """
    limits, price = published.horizon.zones[zone], published.result.prices[zone][mtu]
    pieces: dict[int, list[Piece]] = {1: [], -1: []}
    excess = 0.0
    for order in published.simple_orders.get((zone, mtu), []):
        if published.horizon.order_minutes(order) == limits.mtu and not (isinstance(order, MeritOrder) and order.pun):
            pieces[order.sign] += order.pieces()
            excess += order.sign * published.result.amount(order.id)
    pieces[1].append((limits.price_min, limits.price_min, max(-excess, 0)))
    pieces[-1].append((limits.price_max, limits.price_max, max(excess, 0)))
    supply, demand = (_thinned(summed(pieces[sign], sign), price, most_points) for sign in (1, -1))
    return supply, demand


def _thinned(points: Steps, price: float, most: int) -> Steps:
    if len(points) <= most:
        return points
    centre = min(range(len(points)), key=lambda index: abs(points[index][0] - price))
    near = range(max(centre - most // 4, 0), min(centre + most // 4, len(points)))
    spread = range(0, len(points), 2 * len(points) // most + 1)
    return [points[index] for index in sorted({*near, *spread, 1, len(points) - 1})]
