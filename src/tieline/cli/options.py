"""Options that several commands share."""

from collections.abc import Callable
from enum import StrEnum
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

if TYPE_CHECKING:
    from tieline.market.contracts import Contract

DEFAULT_DATA = Path(".tieline")


def group(help: str) -> typer.Typer:
    return typer.Typer(help=help, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)


class Decimal(StrEnum):
    point = "point"
    comma = "comma"


class Dates(StrEnum):
    day_first = "day-first"
    month_first = "month-first"


class RepeatedHour(StrEnum):
    first = "first"
    second = "second"
    in_order = "in-order"


class PriceUnit(StrEnum):
    eur_mwh = "eur-mwh"
    cent_kwh = "cent-kwh"


EncodingOption = Annotated[
    str | None, Option("--encoding", help="The code page of a file that is not Unicode, such as cp1252.")
]
DecimalOption = Annotated[
    Decimal | None, Option("--decimal", help="A table's decimal mark, where 1,234 could be either.")
]
DatesOption = Annotated[Dates | None, Option("--dates", help="How a table writes 01/02/2026.")]
RepeatedHourOption = Annotated[
    RepeatedHour | None,
    Option("--repeated-hour", help="Which 02:00 a table means on the day the clocks go back."),
]
DayOption = Annotated[
    str | None, Option("--day", metavar="DATE", help="The delivery day of a table that does not say.")
]
MtuOption = Annotated[
    int | None, Option("--mtu", metavar="MINUTES", help="The MTU of a table that does not say: 15, 30 or 60.")
]
PriceUnitOption = Annotated[
    PriceUnit | None,
    Option("--price-unit", help="The unit of an OMIE file's prices; by default its date says."),
]

ThroughServices = Annotated[bool, Option("--through-services", help="Send the input over gRPC through the services.")]
KeptData = Annotated[Path | None, Option("--data", metavar="DIR", help="With --through-services: keep the logs here.")]
Kafka = Annotated[str | None, Option("--kafka", metavar="HOST:PORT", help="With --through-services: use this broker.")]
MarketOption = Annotated[str, Option("--market", metavar="FILE", help="A market file, or a sample: sample or europe.")]
Json = Annotated[bool, Option("--json", help="Print JSON, for programs.")]


_DIALECT_OPTIONS = {
    "day": DayOption,
    "mtu": MtuOption,
    "encoding": EncodingOption,
    "decimal": DecimalOption,
    "dates": DatesOption,
    "repeated_hour": RepeatedHourOption,
    "price_unit": PriceUnitOption,
}


def reads_tables(*left_out: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Gives a command the options that settle what a file leaves open, and passes them as its `dialect`."""
    options = {name: kind for name, kind in _DIALECT_OPTIONS.items() if name not in left_out}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        def run(**arguments: Any) -> None:
            from tieline.files.dialect import Dialect

            chosen = {name: arguments.pop(name) for name in options}
            command(
                dialect=Dialect(**{name: getattr(value, "value", value) for name, value in chosen.items()}), **arguments
            )

        own = [each for each in signature(command).parameters.values() if each.name != "dialect"]
        added = [
            Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=kind) for name, kind in options.items()
        ]
        run.__name__, run.__doc__ = command.__name__, command.__doc__
        run.__signature__ = Signature([*own, *added])  # type: ignore[attr-defined]
        run.__annotations__ = {each.name: each.annotation for each in [*own, *added]}
        return run

    return decorate


def require_services(through_services: bool, data: Path | None, kafka: str | None) -> None:
    from tieline.errors import BadInput

    if not through_services and (data is not None or kafka is not None):
        raise BadInput("--data and --kafka go with --through-services")


def time_option(name: str, text: str) -> int:
    """ISO 8601. Without an offset it is market time, unless the clocks make that ambiguous."""
    from tieline.files.cells import market_time
    from tieline.files.text import naming

    with naming(name):
        return market_time(text)


def contract_option(text: str, default_minutes: int = 0) -> "Contract":
    """START, START/MINUTES or START/MINUTES/block."""
    from tieline.errors import BadInput
    from tieline.market.contracts import MAX_MINUTES, Contract

    start, minutes, block = (*text.split("/", 2), "", "")[:3]
    if (minutes and not (minutes.isdecimal() and 0 < int(minutes[:9]) <= MAX_MINUTES)) or block not in (
        "",
        "block",
    ):
        raise BadInput(f"--contract: {text!r} is not of the form 2026-06-10T18:00/60")
    return Contract(time_option("--contract", start), int(minutes or default_minutes), bool(block))
