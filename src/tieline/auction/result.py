"""An auction result, exactly as its JSON is written. Values are not rounded."""

from typing import Literal

from msgspec import Struct

from tieline.auction.case import AnyOrder, Block, ComplexOrder, FlexibleOrder


class Dispatch(Struct):
    """What a complex order does."""

    active: bool
    quantities: list[float]


class ShadowPrices(Struct):
    """What one more MW would be worth, in EUR/MWh, for each period. A line's is signed like its flow."""

    lines: dict[str, list[float]] = {}
    constraints: dict[str, list[float]] = {}


class CongestionRent(Struct):
    """In EUR over the whole horizon. A line's is net of its losses and before its tariff."""

    lines: dict[str, float] = {}
    constraints: dict[str, float] = {}


class Surplus(Struct):
    buyers: float = 0.0
    sellers: float = 0.0


class Paradox(Struct):
    """An order that was rejected in the money, with the EUR that it would earn at these prices."""

    id: str
    forgone: float


class Result(Struct, omit_defaults=True, kw_only=True):
    status: Literal["optimal", "feasible"]
    welfare: float
    bound: float
    prices: dict[str, list[float]]
    net_positions: dict[str, list[float]]
    flows: dict[str, list[float]]
    pun: list[float] | None = None
    accepted: dict[str, int | float | Dispatch | None]
    shadow_prices: ShadowPrices | None = None
    congestion_rent: CongestionRent | None = None
    surplus: dict[str, Surplus] | None = None
    paradoxically_rejected: list[Paradox] | None = None

    def amount(self, order_id: str) -> float:
        """A curve's or merit order's MW, a block's ratio, or a flexible order's period (0 for none)."""
        accepted = self.accepted[order_id]
        if isinstance(accepted, Dispatch):
            raise TypeError(f"{order_id} is a complex order")
        return accepted or 0

    def dispatch(self, order_id: str) -> Dispatch:
        accepted = self.accepted[order_id]
        if not isinstance(accepted, Dispatch):
            raise TypeError(f"{order_id} is not a complex order")
        return accepted

    def by_period(self, order: AnyOrder, order_id: str | None = None) -> dict[int, float]:
        """The MW that an order of any kind trades in each of its periods."""
        name = order_id or order.id
        if isinstance(order, ComplexOrder):
            return dict(enumerate(self.dispatch(name).quantities, 1))
        amount = self.amount(name)
        if isinstance(order, Block):
            return {period: amount * mw for period, mw in sorted(order.quantities.items())}
        if isinstance(order, FlexibleOrder):
            return {int(amount): order.quantity} if amount else {}
        return {order.period: amount}
