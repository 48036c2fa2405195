"""Step a continuous market by hand."""

from collections.abc import Mapping
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, cast

import pandas as pd

from tieline.continuous.scenario import Operation, TradeLine, ViewLine
from tieline.continuous.session import Session
from tieline.continuous.venue import LocalVenue
from tieline.files import documents
from tieline.files.markets import read_market
from tieline.market.calendar import to_datetime
from tieline.market.declaration import Market


class Step(NamedTuple):
    """What one operation did."""

    trades: list[TradeLine]
    refused: str | None
    """The reason code, if it was refused."""
    view: ViewLine | None


class Backtest:
    """A continuous market without servers, on the caller's clock."""

    def __init__(self, market: str | PathLike[str] | Mapping[str, Any] = "sample") -> None:
        """`market` is a market file, a sample's name, or a mapping like a scenario's first line."""
        if isinstance(market, Mapping):
            declared = documents.convert({key: value for key, value in market.items() if key != "op"}, Market)
            declared.check()
        else:
            declared = read_market(market if isinstance(market, str) else Path(market))
        self._venue = LocalVenue(declared)
        self._session = Session(declared, self._venue)
        self._times_ns: list[int] = []
        self._steps = 0

    def step(self, op: str, **fields: Any) -> Step:
        """Runs one operation, with the fields of a scenario's line. Times may be aware datetimes."""
        operation = documents.convert({"op": op, **_plain(fields)}, cast(Any, Operation))
        matcher, self._steps = self._venue.matcher, self._steps + 1
        refusal = self._session.apply(self._steps, operation)
        made = matcher.trades[len(self._times_ns) :]
        self._times_ns += [matcher.now_ns] * len(made)
        trades = [TradeLine(trade.buy.id, trade.sell.id, trade.price_cents / 100, trade.tenths / 10) for trade in made]
        return Step(trades, refusal.name if refusal else None, self._session.views.pop() if op == "view" else None)

    @property
    def trades(self) -> pd.DataFrame:
        """Every trade so far, in the order made."""
        zones = self._venue.matcher.grid.zone_ids
        rows = [
            (
                to_datetime(at_ns),
                to_datetime(t.buy.start_ns),
                t.buy.minutes,
                t.buy.id,
                t.sell.id,
                zones[t.buy.zone],
                zones[t.sell.zone],
                t.price_cents / 100,
                t.tenths / 10,
            )
            for at_ns, t in zip(self._times_ns, self._venue.matcher.trades, strict=True)
        ]
        return pd.DataFrame(
            rows,
            columns=["at", "start", "minutes", "buy", "sell", "buy_zone", "sell_zone", "price", "quantity"],
        )

    @property
    def resting(self) -> dict[str, float]:
        """The MW that are left of each open order."""
        return {name: tenths / 10 for name, tenths in self._venue.resting().items()}

    @property
    def flows(self) -> pd.DataFrame:
        """The net MW of each border and period that carries any."""
        rows = [
            (border, to_datetime(at_ns), net / 10)
            for border, flows in self._venue.flows().items()
            for at_ns, net in sorted(flows.items())
        ]
        return pd.DataFrame(rows, columns=["border", "start", "flow"])


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return value.isoformat() if isinstance(value, datetime) else value.item() if hasattr(value, "item") else value
