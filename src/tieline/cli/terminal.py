"""Tables and messages for people. Whatever users wrote is shown as text, never as markup or escapes."""

import csv
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import msgspec
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from tieline.files.output import spreadsheet_text

_CONTROL = re.compile(r"[\x00-\x08\x0a-\x1f\x7f-\x9f]")


def plain(text: str) -> str:
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)


def _console(stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=None if stream.isatty() else 240)


def say(text: str = "", style: str = "") -> None:
    _console().print(Text(plain(text), style), soft_wrap=True)


def cell(value: object, decimals: int = 2) -> str:
    if isinstance(value, float):
        return f"{value + 0.0:,.{decimals}f}"
    if isinstance(value, list):
        return "; ".join(map(str, value))
    return "" if value is None else f"{value:,}" if isinstance(value, int) else str(value)


def table(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]], most: int | None = None) -> None:
    """Numbers stand to the right: MW with one decimal, all else with two."""
    listed = list(rows)
    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for index, header in enumerate(headers):
        numeric = any(isinstance(row[index], int | float) for row in listed)
        shown.add_column(Text(plain(header)), justify="right" if numeric else "left", overflow="fold")
    decimals = [
        1 if re.search(r"(?<!/)\bMWh?\b|quantity|shown|remaining|flow|ward", header) else 2 for header in headers
    ]
    for row in listed[:most]:
        shown.add_row(*(Text(plain(cell(value, places))) for value, places in zip(row, decimals, strict=True)))
    say()
    say(title if listed else f"{title}: none", "bold")
    if listed:
        _console().print(shown)
    if most is not None and len(listed) > most:
        say(f"... and {len(listed) - most:,} more", "dim")


def struct_table(title: str, rows: Sequence[msgspec.Struct], most: int | None = None) -> None:
    """Columns that are empty in every row are left out."""
    names = [
        name
        for name in (rows[0].__struct_fields__ if rows else ())
        if any(getattr(row, name) not in ("", None, []) for row in rows)
    ]
    table(
        title,
        [name.replace("_", " ") for name in names],
        ([getattr(row, name) for name in names] for row in rows),
        most,
    )


def print_json(value: object) -> None:
    print(msgspec.json.format(msgspec.json.encode(value)).decode())


def csv_printer(headers: Sequence[str]) -> Callable[[Sequence[Any]], None]:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(headers)

    def write(row: Sequence[Any]) -> None:
        writer.writerow([spreadsheet_text(value) if isinstance(value, str) else value for value in row])

    return write


@contextmanager
def progress_bar(title: str, total: Callable[[], int]) -> Iterator[Callable[[int], None]]:
    """Shown on a terminal only."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.progress import Progress

    with Progress(console=_console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=total())
        yield lambda count: bar.advance(task, count)


@contextmanager
def status_line(text: str) -> Iterator[Callable[[str], None]]:
    """One line with a spinner, on a terminal only."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    with _console(stderr=True).status(Text(text)) as status:
        yield lambda update: status.update(Text(update))
