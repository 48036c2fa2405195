"""An auction case, exactly as its JSON is written. Prices are in EUR/MWh and quantities in MW."""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Literal

from msgspec import Meta, Struct, field

from tieline.errors import BadInput
from tieline.market.calendar import day_bounds, parse_day, parse_time
from tieline.market.rulebooks import AuctionProduct, Rulebook
from tieline.market.topology import Mtu, Name
from tieline.market.units import MINUTE_NS

Side = Literal["buy", "sell"]
Price = Annotated[float, Meta(ge=-1e6, le=1e6, description="EUR/MWh")]
Quantity = Annotated[float, Meta(ge=0, le=1e7, description="MW")]
Signed = Annotated[float, Meta(ge=-1e9, le=1e9)]
Unsigned = Annotated[float, Meta(ge=0, le=1e12)]
Steps = list[tuple[Price, Quantity]]
Piece = tuple[float, float, float]
"""A part of a curve: its first price, its last price and its MW."""


class Part(Struct, forbid_unknown_fields=True, omit_defaults=True, gc=False):
    """An unknown field is an error, so a misspelt one is never ignored."""


class Zone(Part):
    """A bidding zone."""

    id: Name
    mtu: Mtu = 15
    price_min: Price = -500
    price_max: Price = 4000


class Line(Part):
    """A line between two zones. Its flow is signed, and measured where it is sent."""

    id: Name
    from_zone: Name = field(name="from")
    to_zone: Name = field(name="to")
    forward: Signed | list[Signed]
    backward: Signed | list[Signed]
    loss: Annotated[float, Meta(ge=0, lt=1)] = 0
    tariff: Annotated[float, Meta(ge=0, le=1e6)] = 0
    ramp: Unsigned | None = None
    initial_flow: Signed | None = None
    minutes: Mtu | None = None
    """A resolution coarser than that of both zones."""
    ramp_room: list[tuple[Unsigned, Unsigned]] | None = None
    """In place of `ramp`: how far the flow may rise and fall into each period, from 0 before the first."""


class Constraint(Part):
    """A flow-based constraint in one period: the sum of PTDF x exchange is at most the RAM."""

    id: Name
    period: int
    ram: Signed
    ptdf: dict[str, Annotated[float, Meta(ge=-1000, le=1000)]]


class Region(Part):
    """A flow-based region."""

    zones: list[Name]
    constraints: list[Constraint] = []


class Order(Part):
    id: Name
    zone: Name
    side: Side

    @property
    def sign(self) -> int:
        """+1 if it injects power, -1 if it takes it."""
        return 1 if self.side == "sell" else -1


class Curve(Order):
    """An MTU order, or a period order if its minutes exceed the zone's MTU."""

    period: int
    minutes: Mtu | None = None
    steps: Steps | None = None
    points: Steps | None = None

    def pieces(self) -> list[Piece]:
        """Most competitive first."""
        if self.points is None:
            return step_pieces(self.steps or [], self.sign)
        pieces = []
        before, total = self.points[0][0] if self.points else 0.0, 0.0
        for price, cumulative in self.points:
            if cumulative > total:
                pieces.append((before, price, cumulative - total))
            before, total = price, cumulative
        return pieces


class MeritOrder(Order):
    """An MTU step with a merit number. A PUN order is judged at the PUN instead of its zone's price."""

    period: int
    price: Price
    quantity: Quantity
    merit: Annotated[int, Meta(ge=-(10**15), le=10**15)]
    pun: bool = False

    def pieces(self) -> list[Piece]:
        return [(self.price, self.price, self.quantity)]


class Block(Order):
    """A block order, perhaps linked to a parent or a member of an exclusive group."""

    price: Price
    quantities: dict[int, Quantity]
    minutes: Mtu | None = None
    mar: Annotated[float, Meta(ge=0, le=1)] = 1
    parent: Name | None = None
    exclusive_group: Name | None = None


class FlexibleOrder(Order):
    """A one-period, all-or-nothing block whose period the algorithm picks."""

    price: Price
    quantity: Quantity
    minutes: Mtu | None = None


class ComplexOrder(Order):
    """A scalable complex order, or a legacy one if it has a variable term."""

    steps: dict[int, Steps]
    fixed_term: Unsigned | None = None
    variable_term: Price | None = None
    min_acceptance: dict[int, Quantity] = {}
    gradient_up: Unsigned | None = None
    gradient_down: Unsigned | None = None
    scheduled_stop: list[int] = []

    def pieces(self, period: int) -> list[Piece]:
        return step_pieces(self.steps.get(period, []), self.sign)


AnyOrder = Curve | MeritOrder | Block | FlexibleOrder | ComplexOrder


class Orders(Struct, forbid_unknown_fields=True, omit_defaults=True, kw_only=True):
    """Orders of every kind: the part of a case that NEMOs send."""

    curves: list[Curve] = []
    merit_orders: list[MeritOrder] = []
    blocks: list[Block] = []
    flexible_orders: list[FlexibleOrder] = []
    complex_orders: list[ComplexOrder] = []

    def orders(self) -> Iterator[AnyOrder]:
        for kind in ORDER_KINDS:
            yield from getattr(self, kind)

    def add(self, order: AnyOrder) -> None:
        getattr(self, _KIND_OF[type(order)]).append(order)


_KIND_OF = {
    Curve: "curves",
    MeritOrder: "merit_orders",
    Block: "blocks",
    FlexibleOrder: "flexible_orders",
    ComplexOrder: "complex_orders",
}
ORDER_KINDS = tuple(_KIND_OF.values())


class Case(Orders, kw_only=True, dict=True):
    """An auction: its horizon, its zones, its network and its orders."""

    delivery_day: str | None = None
    start: str | None = None
    end: str | None = None
    rulebook: Rulebook | None = None
    zones: Annotated[list[Zone], Meta(min_length=1, max_length=1000)]
    lines: list[Line] = []
    flow_based: list[Region] = []


class Horizon:
    """A case's zones and time, for looking up periods. Periods count from 1 and MTUs from 0."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self.start_ns, self.end_ns = _bounds(case)
        self.minutes = (self.end_ns - self.start_ns) // MINUTE_NS

    @cached_property
    def zones(self) -> dict[str, Zone]:
        return {zone.id: zone for zone in self._case.zones}

    def mtus(self, zone: str) -> int:
        return self.minutes // self.zones[zone].mtu

    def order_minutes(self, order: AnyOrder) -> int:
        return getattr(order, "minutes", None) or self.zones[order.zone].mtu

    def line_minutes(self, line: Line) -> int:
        return max(self.zones[line.from_zone].mtu, self.zones[line.to_zone].mtu, line.minutes or 0)

    def span(self, zone: str, minutes: int, period: int) -> range:
        """The zone's MTUs inside a period of the given length."""
        count = minutes // self.zones[zone].mtu
        return range((period - 1) * count, period * count)

    def period_start_ns(self, minutes: int, period: int) -> int:
        return self.start_ns + (period - 1) * minutes * MINUTE_NS

    def products_of(self, order: AnyOrder) -> list[AuctionProduct]:
        """The products, as rulebooks name them, that an order makes use of."""
        match order:
            case Curve():
                longer = self.order_minutes(order) > self.zones[order.zone].mtu
                return ["period order" if longer else "MTU order"]
            case MeritOrder():
                return ["PUN order" if order.pun else "merit order"]
            case Block():
                products: list[AuctionProduct] = ["block"]
                if order.parent is not None:
                    products.append("linked block")
                if order.exclusive_group is not None:
                    products.append("exclusive group")
                return products
            case FlexibleOrder():
                return ["flexible order"]
        return ["scalable complex order" if order.variable_term is None else "legacy complex order"]


def _bounds(case: Case) -> tuple[int, int]:
    try:
        if case.delivery_day is not None and case.start is None and case.end is None:
            return day_bounds(parse_day(case.delivery_day))
        if case.delivery_day is None and case.start is not None and case.end is not None:
            return parse_time(case.start), parse_time(case.end)
    except BadInput as error:
        raise BadInput(f"{'delivery_day' if case.delivery_day else 'start or end'}: {error}") from None
    raise BadInput("the horizon needs either delivery_day, or start and end")


def step_pieces(steps: Steps, sign: int) -> list[Piece]:
    return [(price, price, mw) for price, mw in sorted(steps, key=lambda step: sign * step[0])]


def per_period(value: float | list[float], count: int) -> list[float]:
    return value if isinstance(value, list) else [value] * count
