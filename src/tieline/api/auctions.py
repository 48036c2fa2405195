"""Load or build a case, clear it, and read the result as frames and plots."""

from collections.abc import Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack

import msgspec
import pandas as pd

from tieline.auction import clearing, explanations, verification
from tieline.auction.aggregation import sketch
from tieline.auction.case import Case
from tieline.auction.deadline import Deadline
from tieline.auction.published import Published
from tieline.auction.result import Result
from tieline.auction.validation import validate
from tieline.errors import BadInput
from tieline.files import cases, documents, results
from tieline.files.case_tables import case_from_sheets
from tieline.files.dialect import Dialect
from tieline.files.output import require_writable
from tieline.files.sheets import key_of, text_sheet
from tieline.market.calendar import to_datetime

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class TableOptions(TypedDict, total=False):
    """As the command's options of the same names."""

    day: str
    mtu: int
    encoding: str
    decimal: Literal["point", "comma"]
    dates: Literal["day-first", "month-first"]
    repeated_hour: Literal["first", "second", "in-order"]
    price_unit: Literal["eur-mwh", "cent-kwh"]


def load_case(path: str | PathLike[str], **options: Unpack[TableOptions]) -> Case:
    """Reads any file or folder that `tieline auction clear` reads."""
    return cases.read_case(Path(path), Dialect(**options))


def build_case(source: pd.DataFrame | Mapping[str, Any], **options: Unpack[TableOptions]) -> Case:
    """From a frame of steps, a mapping of table names to frames, or a mapping shaped like a case's JSON."""
    frames = {"steps": source} if isinstance(source, pd.DataFrame) else source
    if not all(isinstance(frame, pd.DataFrame) for frame in frames.values()):
        return _checked(frames)
    sheets = [
        text_sheet(frame.to_csv(index=False))._replace(name=key_of(name), place=name) for name, frame in frames.items()
    ]
    return case_from_sheets(sheets, Dialect(**options))


def _checked(case: object) -> Case:
    """A struct that was built or changed in Python has not had its fields checked."""

    def plain(value: Any) -> Any:
        if hasattr(value, "tolist"):
            return value.tolist()
        raise BadInput(f"a case cannot hold a {type(value).__name__}")

    return documents.convert(msgspec.to_builtins(case, enc_hook=plain, str_keys=True), Case)


def clear(case: Case, time_limit: float | None = None) -> "Clearing":
    """Raises BadInput for an impossible case, and Failure if there is no valid result."""
    deadline, checked = Deadline.of(time_limit), _checked(case)
    return Clearing(checked, clearing.clear(checked, deadline))


class Clearing:
    """A case with its result. Frames are indexed by market time, in the case's shortest period."""

    def __init__(self, case: Case, result: Result) -> None:
        validate(case)
        self.case, self.result = case, result
        self._published = Published(case, result)

    def __repr__(self) -> str:
        return f"<Clearing: {self.status}, welfare {self.welfare:,.2f} EUR, {len(self.case.zones)} zones>"

    @property
    def status(self) -> str:
        return self.result.status

    @property
    def welfare(self) -> float:
        return self.result.welfare

    def _frame(self, series: dict[str, list[float]]) -> pd.DataFrame:
        horizon, mtu = self._published.horizon, min(zone.mtu for zone in self.case.zones)
        index = pd.date_range(
            to_datetime(horizon.start_ns), periods=horizon.minutes // mtu, freq=f"{mtu}min", name="start"
        )
        return pd.DataFrame(
            {name: [v for v in values for _ in range(len(index) // len(values))] for name, values in series.items()},
            index,
        )

    @cached_property
    def prices(self) -> pd.DataFrame:
        """EUR/MWh, a column for each zone."""
        return self._frame(self.result.prices)

    @cached_property
    def net_positions(self) -> pd.DataFrame:
        """MW sold less MW bought, a column for each zone."""
        return self._frame(self.result.net_positions)

    @cached_property
    def flows(self) -> pd.DataFrame:
        """MW, a column for each line."""
        return self._frame(self.result.flows)

    @cached_property
    def orders(self) -> pd.DataFrame:
        """The MW accepted, a row for each order and period."""
        header, *rows = results.result_grids(self._published)["orders"]
        frame = pd.DataFrame(rows, columns=list(header))
        return frame.assign(start=pd.to_datetime(frame["start"], utc=True).dt.tz_convert("Europe/Brussels"))

    def explain(self, order: str | None = None, *, zone: str | None = None, period: int = 1) -> str:
        """Why an order was accepted or rejected, or what set a zone's price in a period."""
        if order is not None:
            return "\n".join(explanations.explain_order(self._published, order))
        return "\n".join(explanations.explain_price(self._published, zone or self.case.zones[0].id, period))

    def verify(self) -> list[str]:
        """The rules that the result breaks: none, unless it came from elsewhere."""
        return verification.verify(self.case, self.result)

    def save(self, path: str | PathLike[str]) -> None:
        """As .json, .csv, .xlsx, .xml (ENTSO-E A44) or .html (the report)."""
        require_writable(Path(path))
        results.write_result(Path(path), self._published)

    def plot_prices(self, ax: "Axes | None" = None) -> "Axes":
        ax, horizon = ax or _new_axes(), self._published.horizon
        for zone in self.case.zones:
            prices = self.result.prices[zone.id]
            ax.stairs(
                prices,
                [period * zone.mtu / 60 for period in range(len(prices) + 1)],
                baseline=None,
                label=zone.id.replace("$", r"\$"),
            )
        ax.set(xlabel=f"Hours from {to_datetime(horizon.start_ns):%Y-%m-%d %H:%M}", ylabel="EUR/MWh")
        ax.legend()
        return ax

    def plot_curves(self, zone: str, period: int, ax: "Axes | None" = None) -> "Axes":
        """Supply and demand; what blocks and borders bring or take stands at the price limits."""
        if not 1 <= period <= len(self.result.prices.get(zone, ())):
            raise BadInput(f"the case has no zone {zone!r} with a period {period}")
        ax, price = ax or _new_axes(), self.result.prices[zone][period - 1]
        for name, points in zip(("supply", "demand"), sketch(self._published, zone, period - 1, 10_000), strict=True):
            ax.plot([mw for _, mw in points], [limit for limit, _ in points], label=name)
        reach = max(60, abs(price))
        ax.axhline(price, color="grey", linestyle=":", label=f"{price:.2f} EUR/MWh")
        ax.set(xlabel="MW", ylabel="EUR/MWh", ylim=(price - reach, price + reach))
        ax.legend()
        return ax


def _new_axes() -> "Axes":
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]
