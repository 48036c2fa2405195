"""Writes a continuous scenario's result."""

from pathlib import Path

import msgspec

from tieline.continuous.scenario import Outcome
from tieline.files.dialect import suffix_of
from tieline.files.output import write_whole


def write_outcome(path: Path, outcome: Outcome) -> None:
    """JSON, unless the name says CSV, which holds the trades, or xlsx, which holds all."""
    if suffix_of(path) not in (".csv", ".xlsx"):
        write_whole(path, msgspec.json.encode(outcome) + b"\n")
        return
    from tieline.files.sheets import Grid, csv_bytes, workbook_bytes

    views = [
        (n, side, *level)
        for n, view in enumerate(outcome.views, 1)
        for side in ("buy", "sell")
        for level in getattr(view, side)
    ]
    grids: dict[str, Grid] = {
        "trades": [("buy", "sell", "price", "quantity"), *map(msgspec.structs.astuple, outcome.trades)],
        "rejected": [("line", "reason"), *outcome.reasons.items()],
        "resting": [("id", "quantity"), *outcome.resting.items()],
        "flows": [
            ("border", "start", "flow"),
            *((border, *flow) for border, flows in outcome.flows.items() for flow in flows.items()),
        ],
        "views": [("view", "side", "price", "quantity"), *views],
    }
    write_whole(path, csv_bytes(grids["trades"]) if suffix_of(path) == ".csv" else workbook_bytes(grids))
