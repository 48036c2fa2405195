"""Reads a continuous scenario from a table of operations, with tables of zones and borders beside it."""

from itertools import groupby
from pathlib import Path
from typing import Any, cast

from tieline.continuous.scenario import Operation
from tieline.errors import BadInput
from tieline.files import documents
from tieline.files.dialect import Dialect
from tieline.files.scenarios import Operations
from tieline.files.sheets import read_sheets
from tieline.files.tables import Instant, Layout, TableRow, tables_of
from tieline.market.calendar import market_text
from tieline.market.declaration import Market
from tieline.market.topology import Border, Zone

_LAYOUTS = {
    "zones": Layout({"id": "text", "products": "word", "closes": "whole"}, ("id",)),
    "borders": Layout(
        {
            "id": "text",
            "from": "text",
            "to": "text",
            "mtu": "whole",
            "closes": "whole",
            "cost": "number",
            "ramp": "number",
        },
        ("id", "from", "to"),
    ),
    "predefined_blocks": Layout({"from": "text", "to": "text"}, ("from", "to")),
    "operations": Layout(
        {
            "at": "time",
            "op": "word",
            **dict.fromkeys(("id", "zone", "nemo", "border", "basket", "execution"), "text"),
            "side": "side",
            "start": "time",
            "until": "time",
            "minutes": "whole",
            "block": "flag",
            **dict.fromkeys(("price", "quantity", "peak", "peak_price_delta", "forward", "backward"), "number"),
        },
        ("at",),
    ),
}


def read_scenario_table(path: Path, dialect: Dialect) -> tuple[Market, Operations]:
    """A row without an `op` is an order. Neighbouring rows with one name in `basket` are a basket."""
    tables = tables_of(read_sheets(path, dialect), _LAYOUTS, "operations")
    rows = {name: list(tables[name].rows(dialect)) if name in tables else [] for name in _LAYOUTS}
    for row in rows["zones"]:
        if "products" in row.values:
            words = row.values["products"].replace(",", " ").replace(";", " ").split()
            row.values["products"] = [int(word) if word in ("15", "30", "60") else word for word in words]
    named = {row.values["zone"].casefold(): row for row in reversed(rows["operations"]) if "zone" in row.values}
    zones = [row.to(Zone) for row in rows["zones"]] or [
        r._replace(values={"id": r.values["zone"]}).to(Zone) for r in named.values()
    ]
    if not zones:
        raise BadInput("has no orders and no zones")
    spelling = {zone.id.casefold(): zone.id for zone in zones} | {zone.id: zone.id for zone in zones}
    for row in [*rows["operations"], *rows["borders"]]:
        for name in row.values.keys() & {"zone", "from", "to"}:
            row.values[name] = spelling.get(row.values[name]) or spelling.get(
                row.values[name].casefold(), row.values[name]
            )
    blocks = [{name: text[:5] for name, text in row.values.items()} for row in rows["predefined_blocks"]]
    market = documents.convert(
        {"zones": zones, "borders": [row.to(Border) for row in rows["borders"]], "predefined_blocks": blocks},
        Market,
    )
    market.check()
    return market, _operations(rows["operations"])


def _operations(rows: list[TableRow]) -> Operations:
    for row in rows:
        row.values.update(
            {name: market_text(value) for name, value in row.values.items() if isinstance(value, Instant)}
        )
        row.values.setdefault("op", "submit")
        if "execution" in row.values:
            row.values["execution"] = row.values["execution"].upper()
    for (_, basket), group in groupby(rows, lambda row: (row.values.get("at"), row.values.pop("basket", None))):
        members = list(group)
        if basket is not None:
            legs = [{name: value for name, value in row.values.items() if name not in ("at", "op")} for row in members]
            members = [members[0]._replace(values={"op": "basket", "at": members[0].take("at"), "orders": legs})]
        yield from ((row.line, row.to(cast(Any, Operation))) for row in members)
