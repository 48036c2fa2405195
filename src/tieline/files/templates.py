"""A small case to fill in."""

from pathlib import Path

from tieline.auction.case import Block, Case, Curve, Line, Side, Steps, Zone
from tieline.files.case_layout import case_grids
from tieline.files.cases import write_case
from tieline.files.dialect import suffix_of
from tieline.files.output import require_writable, write_whole
from tieline.files.sheets import csv_bytes

_DAY = "2026-06-10"
_EVENING = (0, 0, 0, 0, 0, 1, 3, 5, 5, 4, 3, 2, 1, 1, 1, 2, 4, 6, 8, 9, 8, 6, 3, 1)


def example_case() -> Case:
    curves = []
    for period, load in enumerate(_EVENING, 1):
        offers: dict[tuple[str, Side], Steps] = {
            ("North", "sell"): [(12, 300), (35, 150), (58, 200)],
            ("North", "buy"): [(300, 180 + 15 * load), (30, 40)],
            ("South", "sell"): [(44, 150), (71, 150), (118, 300)],
            ("South", "buy"): [(300, 190 + 40 * load), (65, 30)],
        }
        curves += [
            Curve(f"{zone}-{side}-{period}", zone, side, period, steps=steps) for (zone, side), steps in offers.items()
        ]
    return Case(
        delivery_day=_DAY,
        zones=[Zone("North", 60), Zone("South", 60)],
        lines=[Line("North-South", "North", "South", 150, 150)],
        curves=curves,
        blocks=[Block("evening-plant", "South", "sell", 90, dict.fromkeys(range(19, 22), 120))],
    )


def write_template(path: Path) -> str:
    """Gives the options that clearing it needs."""
    if suffix_of(path) != ".csv":
        write_case(path, example_case(), every_table=True)
        return ""
    require_writable(path)
    write_whole(path, csv_bytes([row[1:] for row in case_grids(example_case())["steps"]]))
    return f" --day {_DAY} --mtu 60"
