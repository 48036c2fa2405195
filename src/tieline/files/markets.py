"""Reads a market file, and any other TOML or JSON settings."""

import tomllib
from importlib.resources import files
from pathlib import Path

from tieline.errors import BadInput
from tieline.files import documents
from tieline.files.dialect import suffix_of
from tieline.files.text import MIB, decode, naming, read_bytes
from tieline.market.declaration import Market

SAMPLES = ("sample", "europe")
MAX_SETTINGS_BYTES = 4 * MIB


def read_document(path: Path, encoding: str | None = None) -> dict[str, object]:
    text = decode(read_bytes(path, MAX_SETTINGS_BYTES), encoding)
    if suffix_of(path) == ".json" or text.lstrip().startswith("{"):
        return documents.parse(text, dict[str, object])
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise BadInput(f"broken TOML: {error}") from None
    except RecursionError as error:
        raise documents.explained(error, text) from None


def read_market(source: str | Path, encoding: str | None = None) -> Market:
    """A file, or the name of a sample."""
    path = Path(source)
    if str(source) in SAMPLES and not path.is_file():
        path = Path(str(files("tieline.samples") / f"{source}.toml"))
    with naming(source):
        market = documents.convert(read_document(path, encoding), Market)
        market.check()
    return market
