"""The lines of a continuous scenario and its result, as they are written in files."""

from typing import Literal

from msgspec import Struct

Side = Literal["buy", "sell"]
Execution = Literal["NON", "IOC", "FOK", "AON"]


class Line(Struct, tag_field="op", forbid_unknown_fields=True, omit_defaults=True, gc=False):
    at: str


class Leg(Struct, forbid_unknown_fields=True, omit_defaults=True, gc=False):
    id: str
    zone: str
    side: Side
    start: str
    minutes: int
    price: float
    quantity: float
    nemo: str = "nemo"
    execution: Execution | None = None
    block: bool = False
    until: str | None = None
    peak: float | None = None
    peak_price_delta: float = 0.0


class Submit(Leg, tag_field="op", tag="submit", kw_only=True):
    at: str


class Basket(Line, tag="basket"):
    orders: list[Leg]


class Modify(Line, tag="modify"):
    id: str
    price: float | None = None
    quantity: float | None = None


class Cancel(Line, tag="cancel"):
    id: str


class Deactivate(Line, tag="deactivate"):
    id: str


class Reactivate(Line, tag="reactivate"):
    id: str


class Capacity(Line, tag="capacity"):
    border: str
    start: str
    minutes: int
    forward: float
    backward: float


class Halt(Line, tag="halt"):
    border: str


class Resume(Line, tag="resume"):
    border: str


class View(Line, tag="view"):
    zone: str
    start: str
    minutes: int
    block: bool = False


Operation = Submit | Basket | Modify | Cancel | Deactivate | Reactivate | Capacity | Halt | Resume | View


class RoutePart(Struct, gc=False):
    zones: list[str]
    quantity: float


class TradeLine(Struct, gc=False):
    buy: str
    sell: str
    price: float
    quantity: float


class ViewLine(Struct):
    buy: list[tuple[float, float]]
    sell: list[tuple[float, float]]


class Outcome(Struct):
    """The result of a scenario, in EUR/MWh and MW."""

    trades: list[TradeLine]
    rejected: list[int]
    reasons: dict[int, str]
    """The reason code for each rejected line."""
    resting: dict[str, float]
    flows: dict[str, dict[str, float]]
    views: list[ViewLine]
    routes: dict[int, list[RoutePart]]
    """For each cross-zonal trade, by its index in `trades`."""
