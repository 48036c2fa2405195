"""The integers that continuous trading counts in: cents per MWh, tenths of a MW, nanoseconds."""

from typing import Final

SECOND_NS: Final = 1_000_000_000
MINUTE_NS: Final = 60_000_000_000
QUARTER_NS: Final = 900_000_000_000
HOUR_NS: Final = 3_600_000_000_000
DAY_NS: Final = 86_400_000_000_000
NEVER_NS: Final = 4_600_000_000_000_000_000
"""Later than any time that input may name, and small enough for a machine word."""

MAX_PRICE_CENTS: Final = 999_900
MAX_QUANTITY_TENTHS: Final = 10_000_000_000
OFF_GRID: Final = 1 << 60
"""Stands for a value between two steps. It fails every range check, so admission refuses it."""


def _whole_steps(value: float, per_unit: float) -> int:
    scaled = value * per_unit
    if not -1e15 < scaled < 1e15:
        return OFF_GRID
    steps = int(scaled + 0.5) if scaled >= 0 else -int(0.5 - scaled)
    return steps if abs(scaled - float(steps)) < 1e-6 else OFF_GRID


def cents(eur: float) -> int:
    """A price in whole cents, or OFF_GRID."""
    return _whole_steps(eur, 100.0)


def tenths(mw: float) -> int:
    """A quantity in whole tenths of a MW, or OFF_GRID."""
    return _whole_steps(mw, 10.0)
