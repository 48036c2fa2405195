"""CSV files, workbooks and folders of either, as plain grids of cells; and back."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from tieline.errors import BadInput
from tieline.files.cells import Cell
from tieline.files.dialect import Dialect, is_table
from tieline.files.output import spreadsheet_text
from tieline.files.text import MIB, decode, naming, read_bytes

MAX_TABLE_BYTES = 64 * MIB
MAX_WORKBOOK_BYTES = 256 * MIB
"""Once unpacked."""
MAX_ROWS = 2_000_000
MAX_COLUMNS = 100
MAX_SHEETS = 50
WORKBOOK_MARK = b"PK\x03\x04"
_EXCEL_ROWS = 1_048_576

Grid = Sequence[Sequence[Cell]]
"""A header, and then rows."""


class Sheet(NamedTuple):
    name: str
    place: str
    """How a message names it; empty for a file that is one table."""
    rows: list[tuple[int, list[Cell]]]
    """Those that are not empty, with their line numbers."""
    comma_separated: bool = False


def key_of(text: str) -> str:
    """A header's or a sheet's name, without its case and spacing."""
    return re.sub(r"[\s_-]+", "_", text.strip().casefold())


def read_sheets(path: Path, dialect: Dialect) -> list[Sheet]:
    if not path.is_dir():
        return sheets_of(read_bytes(path, MAX_TABLE_BYTES), dialect)
    files = sorted(
        file for file in path.iterdir() if file.is_file() and is_table(file) and not file.name.startswith((".", "~$"))
    )
    if not 0 < len(files) <= MAX_SHEETS:
        raise BadInput(f"a folder needs 1 to {MAX_SHEETS} tables, as .csv or .xlsx files")
    sheets = []
    for file in files:
        with naming(file.name):
            found = read_sheets(file, dialect)
        stem = key_of(file.name.partition(".")[0])
        sheets += [
            s._replace(name=stem if len(found) == 1 else s.name, place=f"{file.name} {s.place}".strip()) for s in found
        ]
    return sheets


def sheets_of(content: bytes, dialect: Dialect) -> list[Sheet]:
    if len(content) > MAX_TABLE_BYTES:
        raise BadInput(f"is larger than the limit of {MAX_TABLE_BYTES // MIB} MiB for a table")
    if content.startswith(WORKBOOK_MARK):
        return _workbook(content)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise BadInput("is an old or a password-protected Excel file; save it as .xlsx or .csv")
    return [text_sheet(decode(content, dialect.encoding))]


def _trimmed(text: str) -> str | None:
    """An accent may be part of its letter or follow it; both must name the same zone."""
    return unicodedata.normalize("NFC", text).strip().strip("\u200b\ufeff") or None


def _tidy(rows: Iterator[tuple[int, Sequence[Cell]]]) -> list[tuple[int, list[Cell]]]:
    kept = []
    for line, row in rows:
        cells = [_trimmed(cell) if isinstance(cell, str) else cell for cell in row]
        while cells and cells[-1] is None:
            cells.pop()
        if line > MAX_ROWS or len(cells) > MAX_COLUMNS:
            raise BadInput(f"line {line}: is past the limit of {MAX_ROWS:,} rows or {MAX_COLUMNS} columns")
        if cells:
            kept.append((line, cells))
    return kept


def text_sheet(text: str) -> Sheet:
    if text.count("\n") > MAX_ROWS:
        raise BadInput(f"has more rows than the limit of {MAX_ROWS:,}")
    if re.search(r"(?m)^[^\n]{100000}", text):
        raise BadInput("has a line that is longer than the limit of 100,000 characters")
    delimiter = _delimiter(text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        rows = _tidy((reader.line_num, [_unguarded(cell) for cell in row]) for row in reader)
    except csv.Error as error:
        raise BadInput(f"line {reader.line_num}: broken CSV: {error}") from None
    return Sheet("", "", rows, delimiter == ",")


def _unguarded(cell: str) -> str:
    """Undoes `spreadsheet_text`."""
    return cell[1:] if cell.startswith("'") and spreadsheet_text(cell[1:]) == cell else cell


def _delimiter(text: str) -> str:
    """The one that splits some early line into the most words. A header has words where data has decimal commas."""
    if stated := re.match(r'"?sep=([,;\t|])', text):
        return stated[1]
    lines = list(islice((line for line in io.StringIO(text[:1_000_000]) if line.strip()), 40))

    def words(delimiter: str) -> tuple[bool, int]:
        counts = [line.count(delimiter) for line in lines]
        split = max(
            (sum(bool(re.match(r'\s*"?[^\W\d]', cell)) for cell in line.split(delimiter)) for line in lines),
            default=0,
        )
        return sum(count > 0 for count in counts) * 2 > len(lines) and split > 1, split

    return max(";\t,|", key=words)


def _workbook(content: bytes) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
                raise BadInput(f"unpacks to more than the limit of {MAX_WORKBOOK_BYTES // MIB} MiB")
        with warnings.catch_warnings(action="ignore"):
            book, sheets = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True), []
            if len(book.worksheets) > MAX_SHEETS:
                raise BadInput(f"has more sheets than the limit of {MAX_SHEETS}")
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                with naming(f"sheet {sheet.title!r}"):
                    rows = _tidy(enumerate(sheet.iter_rows(values_only=True), 1))  # type: ignore[arg-type]
                sheets += [Sheet(key_of(sheet.title), f"sheet {sheet.title!r}", rows)] if rows else []
    except (BadInput, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise BadInput(f"is not a readable xlsx workbook: {type(error).__name__}: {str(error)[:200]}") from None
    return sheets


def csv_bytes(grid: Grid) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(
        [spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in row] for row in grid
    )
    content = text.getvalue()
    return content.encode("utf-8" if content.isascii() else "utf-8-sig")  # Excel needs the mark to see UTF-8


def workbook_bytes(grids: Mapping[str, Grid]) -> bytes:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book, content = openpyxl.Workbook(write_only=True), io.BytesIO()
    for name, grid in grids.items():
        if len(grid) > _EXCEL_ROWS:
            raise BadInput(f"the table {name} has more rows than a worksheet can hold; write CSV instead")
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for index, column in enumerate(zip(*grid[:50], strict=False), 1):
            sheet.column_dimensions[get_column_letter(index)].width = min(
                max(len(str(cell)) for cell in column) + 3, 110
            )
        for number, row in enumerate(grid):
            cells: list[object] = list(row)
            for index, value in enumerate(row):
                if isinstance(value, str) and (not number or not value[:1].isalnum() or not value.isprintable()):
                    cell = cells[index] = WriteOnlyCell(sheet, re.sub(r"[\x00-\x1f\ufffe\uffff]", "\ufffd", value))
                    cell.data_type = "s"  # or what starts with "=" would become a formula
                    cell.font = Font(bold=not number)
            sheet.append(cells)
    book.save(content)
    return content.getvalue()
