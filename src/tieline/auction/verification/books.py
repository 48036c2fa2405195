"""The running totals of a verification, its tolerances, and the check that a result is complete."""

from math import isfinite

from tieline.auction.case import AnyOrder, Case, ComplexOrder, FlexibleOrder, Horizon
from tieline.auction.result import Dispatch, Result

PRICE = 1e-3
"""EUR/MWh by which a price may be off."""
POWER = 5e-3
"""MW by which a quantity may be off."""
RATIO = 5e-6


class Books:
    def __init__(self, case: Case, result: Result) -> None:
        self.case, self.result, self.horizon = case, result, Horizon(case)
        self.faults: list[str] = []
        self.welfare = 0.0
        self.injected = {zone: [0.0] * self.horizon.mtus(zone) for zone in self.horizon.zones}

    def fault(self, text: str) -> None:
        self.faults.append(text)

    def price(self, zone: str, minutes: int, period: int) -> float:
        span = self.horizon.span(zone, minutes, period)
        return sum(self.result.prices[zone][span.start : span.stop]) / len(span)

    def enter(self, zone: str, minutes: int, period: int, mw: float) -> None:
        for mtu in self.horizon.span(zone, minutes, period):
            self.injected[zone][mtu] += mw


def shape_faults(books: Books) -> list[str]:
    case, result, horizon = books.case, books.result, books.horizon
    series = [
        (f"{name}: {zone}", table.get(zone), horizon.mtus(zone))
        for name, table in (("prices", result.prices), ("net_positions", result.net_positions))
        for zone in horizon.zones
    ]
    series += [
        (f"flows: {line.id}", result.flows.get(line.id), horizon.minutes // horizon.line_minutes(line))
        for line in case.lines
    ]
    if pun := next((order for order in case.merit_orders if order.pun), None):
        series.append(("pun", result.pun, horizon.mtus(pun.zone)))
    faults = [f"{name}: needs {count} numbers" for name, values, count in series if not _is_series(values, count)]
    if not isfinite(result.welfare):
        faults.append("welfare: is not a number")
    known = set()
    for order in case.orders():
        known.add(order.id)
        if order.id not in result.accepted or not _fits(order, result.accepted[order.id], horizon):
            faults.append(f"accepted: {order.id}: is missing, or not of the form that its product needs")
    return faults + [f"accepted: {name}: the case has no such order" for name in result.accepted if name not in known]


def _is_series(values: list[float] | None, count: int) -> bool:
    return values is not None and len(values) == count and isfinite(sum(values))


def _fits(order: AnyOrder, accepted: float | Dispatch | None, horizon: Horizon) -> bool:
    if isinstance(order, ComplexOrder):
        return isinstance(accepted, Dispatch) and _is_series(accepted.quantities, horizon.mtus(order.zone))
    if isinstance(order, FlexibleOrder):
        return accepted is None or accepted in range(1, horizon.minutes // horizon.order_minutes(order) + 1)
    return isinstance(accepted, int | float) and abs(accepted) < 1e15
