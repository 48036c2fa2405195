"""Reads and writes auction cases and reads results, in whatever form a file has."""

import re
from pathlib import Path
from typing import Any

import msgspec

from tieline.auction.case import Case
from tieline.auction.result import Result
from tieline.errors import BadInput
from tieline.files import documents
from tieline.files.dialect import Dialect, suffix_of
from tieline.files.output import require_writable, write_whole
from tieline.files.text import decode, naming, read_bytes


def read_case(path: Path, dialect: Dialect) -> Case:
    """A file's content says what it is; its name only settles an empty or a broken one."""
    with naming(path):
        content = None if path.is_dir() else read_bytes(path)
        if content is not None and (
            suffix_of(path) == ".json" or re.match(rb"[\s\0\xef\xbb\xbf\xff\xfe]*\{", content[:1000])
        ):
            if dialect.day is not None or dialect.mtu is not None:
                raise BadInput("--day and --mtu are for tables; a JSON case states its own")
            return documents.parse(decode(content, dialect.encoding), Case)
        return _read_tables(path, content, dialect)


def _read_tables(path: Path, content: bytes | None, dialect: Dialect) -> Case:
    from dataclasses import replace

    from tieline.files import omie, sheets
    from tieline.files.case_tables import case_from_sheets

    if content is not None and omie.MARK.search(content[:2000]):
        dialect = replace(dialect, encoding=dialect.encoding or "latin-1")
    found = sheets.read_sheets(path, dialect) if content is None else sheets.sheets_of(content, dialect)
    if len(found) == 1 and (header := omie.header_of(found[0])) is not None:
        return omie.case_from_omie(found[0], header, dialect)
    return case_from_sheets(found, dialect)


def read_result(path: Path) -> Result:
    return documents.read_json(path, Result)


def write_case(path: Path, case: Case, every_table: bool = False) -> None:
    """As JSON, as a workbook, or as a folder of CSV tables where the name has no suffix."""
    from tieline.files.case_layout import case_grids
    from tieline.files.sheets import csv_bytes, workbook_bytes

    suffix = "" if path.is_dir() else suffix_of(path)
    if suffix not in (".json", ".xlsx", ""):
        raise BadInput(f"{path}: a whole case is written as .json, as .xlsx, or as a folder")
    if suffix:
        require_writable(path)
        write_whole(
            path,
            msgspec.json.encode(case) + b"\n" if suffix == ".json" else workbook_bytes(case_grids(case, every_table)),
        )
        return
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BadInput(f"{path}: cannot be a folder: {error.strerror}") from None
    if any(path.iterdir()):
        raise BadInput(f"{path}: is not empty, and tables that are there would become part of the case")
    for name, grid in case_grids(case, every_table).items():
        write_whole(path / f"{name}.csv", csv_bytes(grid))


def case_schema() -> dict[str, Any]:
    """From the very definitions that read a case."""
    text = (
        msgspec.json.encode(msgspec.json.schema(Case)).replace(rb"\\A", b"^").replace(rb"\\Z", b"$")
    )  # as ECMAScript has them
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **msgspec.json.decode(text)}
