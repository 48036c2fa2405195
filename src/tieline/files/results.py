"""Writes an auction's result, in the form that the file's name asks for."""

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec

from tieline.auction.published import Published
from tieline.files.dialect import suffix_of
from tieline.files.output import escaped, write_whole
from tieline.market.calendar import market_text

if TYPE_CHECKING:
    from tieline.files.sheets import Grid


def write_result(path: Path, published: Published, form: str | None = None) -> None:
    match form or suffix_of(path)[1:]:
        case "csv":
            from tieline.files.sheets import csv_bytes

            write_whole(path, csv_bytes(_one_grid(result_grids(published))))
        case "xlsx":
            from tieline.files.sheets import workbook_bytes

            write_whole(path, workbook_bytes(result_grids(published)))
        case "xml":
            from tieline.files.entsoe import price_document

            zones = list(published.horizon.zones)
            for group in [[zone] for zone in zones] if "{zone}" in path.name else [zones]:
                write_whole(
                    path.with_name(path.name.replace("{zone}", escaped(group[0]))),
                    price_document(published, group),
                )
        case "html":
            from tieline.files.report import report_page

            write_whole(path, report_page(published).encode())
        case _:
            write_whole(path, msgspec.json.encode(published.result) + b"\n")


def result_grids(published: Published) -> "dict[str, Grid]":
    case, result, horizon = published.case, published.result, published.horizon

    @cache
    def start(minutes: int, period: int) -> str:
        return market_text(horizon.period_start_ns(minutes, period))

    prices = [
        (zone.id, period, start(zone.mtu, period), price, position)
        for zone in case.zones
        for period, (price, position) in enumerate(
            zip(result.prices[zone.id], result.net_positions[zone.id], strict=True), 1
        )
    ]
    flows = [
        (line.id, t, start(horizon.line_minutes(line), t), mw)
        for line in case.lines
        for t, mw in enumerate(result.flows[line.id], 1)
    ]
    orders = [
        (
            order.id,
            horizon.products_of(order)[0],
            order.zone,
            order.side,
            period,
            start(horizon.order_minutes(order), period),
            mw,
        )
        for order in case.orders()
        for period, mw in result.by_period(order).items()
    ]
    return {
        "prices": [("zone", "period", "start", "price", "net_position"), *prices],
        "flows": [("line", "period", "start", "flow"), *flows],
        "orders": [("id", "product", "zone", "side", "period", "start", "accepted"), *orders],
        "paradoxically_rejected": [
            ("id", "forgone"),
            *((p.id, p.forgone) for p in result.paradoxically_rejected or ()),
        ],
        "summary": [("status", "welfare", "bound"), (result.status, result.welfare, result.bound)],
    }


def _one_grid(grids: "dict[str, Grid]") -> "Grid":
    """All tables one under another, with a first column that says which a row belongs to."""
    columns = list(dict.fromkeys(column for grid in grids.values() for column in grid[0]))
    rows = ((name, dict(zip(grid[0], row, strict=True))) for name, grid in grids.items() for row in grid[1:])
    return [("table", *columns), *((name, *map(values.get, columns)) for name, values in rows)]
