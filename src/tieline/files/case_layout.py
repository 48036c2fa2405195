"""The tables of an auction case, and a case written out as them."""

from collections.abc import Iterator
from typing import Any

import msgspec

from tieline.auction.case import Case, ComplexOrder, Line, per_period
from tieline.files.sheets import Grid
from tieline.files.tables import Kind, Layout

_ORDER: dict[str, Kind] = {"id": "text", "zone": "text", "side": "side"}
_STEP: dict[str, Kind] = {"period": "period", "price": "number", "quantity": "number"}


def _numbers(*names: str) -> dict[str, Kind]:
    return dict.fromkeys(names, "number")


LAYOUTS = {
    "auction": Layout({"delivery_day": "day", "start": "time", "end": "time", "rulebook": "word"}, ()),
    "zones": Layout({"id": "text", "mtu": "whole", **_numbers("price_min", "price_max")}, ("id",)),
    "steps": Layout(
        {**_ORDER, **_STEP, "minutes": "whole", "day": "day"}, ("zone", "period", "side", "price", "quantity")
    ),
    "points": Layout({**_ORDER, **_STEP, "minutes": "whole"}, ("zone", "period", "side", "price", "quantity")),
    "merit_orders": Layout({**_ORDER, **_STEP, "merit": "whole", "pun": "flag"}, (*_ORDER, *_STEP, "merit")),
    "blocks": Layout(
        {**_ORDER, **_STEP, "minutes": "whole", "mar": "number", "parent": "text", "exclusive_group": "text"},
        (*_ORDER, *_STEP),
    ),
    "flexible_orders": Layout(
        {**_ORDER, **_numbers("price", "quantity"), "minutes": "whole"}, (*_ORDER, "price", "quantity")
    ),
    "complex_orders": Layout(
        {**_ORDER, **_numbers("fixed_term", "variable_term", "gradient_up", "gradient_down")}, (*_ORDER,)
    ),
    "complex_steps": Layout(
        {"id": "text", **_STEP, "min_acceptance": "number", "scheduled_stop": "flag"}, ("id", *_STEP)
    ),
    "lines": Layout(
        {
            **dict.fromkeys(("id", "from", "to"), "text"),
            "period": "period",
            **_numbers("forward", "backward", "loss", "tariff", "ramp", "initial_flow", "rise", "fall"),
            "minutes": "whole",
        },
        ("id", "from", "to", "forward", "backward"),
    ),
    "regions": Layout({"region": "text", "zone": "text"}, ("region", "zone")),
    "constraints": Layout(
        {
            "region": "text",
            "id": "text",
            "period": "period",
            "ram": "number",
            "zone": "text",
            "ptdf": "number",
        },
        ("region", "id", "period", "ram", "zone", "ptdf"),
    ),
}

_Row = dict[str, Any]
_BLANK_STEP: list[tuple[Any, Any]] = [(None, None)]
"""Keeps a row for what has no steps."""


def case_grids(case: Case, every_table: bool = False) -> dict[str, Grid]:
    rows: dict[str, list[_Row]] = {name: [] for name in LAYOUTS}
    for name, row in _rows(case):
        rows[name].append(row)
    grids: dict[str, Grid] = {}
    for name, listed in rows.items():
        layout = LAYOUTS[name]
        used = [c for c in layout.columns if c in layout.required or any(row.get(c) is not None for row in listed)]
        columns = [c for c in layout.columns if c not in ("day", "rise", "fall")] if every_table else used
        if listed or every_table:
            grids[name] = [columns, *([row.get(column) for column in columns] for row in listed)]
    return grids


def _fields(part: msgspec.Struct) -> _Row:
    return msgspec.structs.asdict(part)


def _rows(case: Case) -> Iterator[tuple[str, _Row]]:
    yield "auction", _fields(case)
    yield from (("zones", _fields(zone)) for zone in case.zones)
    for curve in case.curves:
        for price, mw in curve.points or curve.steps or _BLANK_STEP:
            yield "points" if curve.points else "steps", _fields(curve) | {"price": price, "quantity": mw}
    yield from (("merit_orders", _fields(order)) for order in case.merit_orders)
    for block in case.blocks:
        yield from (
            ("blocks", _fields(block) | {"period": period, "quantity": mw}) for period, mw in block.quantities.items()
        )
    yield from (("flexible_orders", _fields(order)) for order in case.flexible_orders)
    for order in case.complex_orders:
        yield "complex_orders", _fields(order)
        yield from (("complex_steps", row) for row in _complex_steps(order))
    for line in case.lines:
        yield from (("lines", row) for row in _line_rows(line))
    for number, region in enumerate(case.flow_based, 1):
        yield from (("regions", {"region": f"region {number}", "zone": zone}) for zone in region.zones)
        for constraint in region.constraints:
            for zone, factor in constraint.ptdf.items() or [(region.zones[0], 0.0)]:
                yield (
                    "constraints",
                    _fields(constraint) | {"region": f"region {number}", "zone": zone, "ptdf": factor},
                )


def _complex_steps(order: ComplexOrder) -> Iterator[_Row]:
    for period in sorted({*order.steps, *order.min_acceptance, *order.scheduled_stop}):
        terms = {
            "min_acceptance": order.min_acceptance.get(period),
            "scheduled_stop": period in order.scheduled_stop or None,
        }
        for price, mw in order.steps.get(period) or _BLANK_STEP:
            yield {"id": order.id, "period": period, "price": price, "quantity": mw, **terms}


def _line_rows(line: Line) -> Iterator[_Row]:
    common = _fields(line) | {"from": line.from_zone, "to": line.to_zone}
    count = max(
        (len(values) for values in (line.forward, line.backward, line.ramp_room) if isinstance(values, list)),
        default=0,
    )
    if not count:
        yield common
    for index, (forward, backward) in enumerate(
        zip(per_period(line.forward, count), per_period(line.backward, count), strict=False)
    ):
        rise, fall = line.ramp_room[index] if line.ramp_room else (None, None)
        yield common | {
            "period": index + 1,
            "forward": forward,
            "backward": backward,
            "rise": rise,
            "fall": fall,
        }
