"""The options that settle what a file itself leaves open."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class Dialect:
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    dates: Literal["day-first", "month-first"] | None = None
    repeated_hour: Literal["first", "second", "in-order"] | None = None
    day: str | None = None
    """The delivery day of a table that does not say."""
    mtu: int | None = None
    """The MTU of a table that does not say."""
    price_unit: Literal["eur-mwh", "cent-kwh"] | None = None


def suffix_of(path: Path) -> str:
    """The file's kind, looking through `.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def is_table(path: Path) -> bool:
    return path.is_dir() or suffix_of(path) in (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
