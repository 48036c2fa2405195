"""Reads a continuous scenario, as JSON Lines or as a table."""

from collections.abc import Iterator
from pathlib import Path

import msgspec

from tieline.continuous.scenario import Operation
from tieline.errors import BadInput
from tieline.files import documents
from tieline.files.dialect import Dialect, is_table
from tieline.files.text import naming, read_lines
from tieline.market.declaration import Market

Operations = Iterator[tuple[int, Operation]]


def read_scenario(path: Path, dialect: Dialect) -> tuple[Market, Operations]:
    """The market, and the operations with their line numbers, read as they are asked for."""
    if is_table(path):
        from tieline.files.scenario_tables import read_scenario_table

        return read_scenario_table(path, dialect)
    lines = enumerate(read_lines(path, dialect.encoding), 1)
    for number, line in lines:
        if line.strip():
            with naming(f"line {number}"):
                return _market(line), _operations(lines)
    raise BadInput("is empty")


def _market(line: str) -> Market:
    fields = documents.parse(line, dict[str, object])
    if fields.pop("op", None) != "market":
        raise BadInput('op: the first line describes the market, and has "op": "market"')
    market = documents.convert(fields, Market)
    market.check()
    return market


def _operations(lines: Iterator[tuple[int, str]]) -> Operations:
    decode = msgspec.json.Decoder(Operation).decode
    for number, line in lines:
        try:
            yield number, decode(line)
        except (msgspec.MsgspecError, RecursionError, UnicodeError) as error:
            if line.strip():
                raise BadInput(f"line {number}: {documents.explained(error, line)}") from None
