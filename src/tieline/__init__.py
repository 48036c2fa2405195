"""Tieline couples Europe's power markets.

The names below, `tieline.client` and the messages in `tieline.v1` are the public Python API.
Everything else may change. They load on first use, so that the command starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from tieline.errors import BadInput, Failure

if TYPE_CHECKING:
    from tieline.api.auctions import Clearing, build_case, clear, load_case
    from tieline.api.backtests import Backtest, Step
    from tieline.auction.case import Case, Orders

__all__ = [
    "Backtest",
    "BadInput",
    "Case",
    "Clearing",
    "Failure",
    "Orders",
    "Step",
    "build_case",
    "clear",
    "load_case",
]

_HOMES = {
    "Case": "auction.case",
    "Orders": "auction.case",
    "Backtest": "api.backtests",
    "Step": "api.backtests",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'tieline' has no attribute {name!r}")
    return getattr(import_module(f"tieline.{_HOMES.get(name, 'api.auctions')}"), name)


def __dir__() -> list[str]:
    return __all__
