"""`tieline continuous`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from tieline.cli import options as opt

if TYPE_CHECKING:
    from tieline.continuous.scenario import Outcome
    from tieline.continuous.venue import Venue
    from tieline.files.dialect import Dialect
    from tieline.files.scenarios import Operations
    from tieline.market.declaration import Market

app = opt.group("Run continuous trading on a file of operations.")


@app.command()
@opt.reads_tables("day", "mtu", "price_unit")
def run(
    scenario: Annotated[Path, Argument(help="JSON Lines, or a table.")],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="RESULT", help="A .json, .csv or .xlsx file.")
    ] = None,
    through_services: opt.ThroughServices = False,
    data: opt.KeptData = None,
    kafka: opt.Kafka = None,
    *,
    dialect: "Dialect",
) -> None:
    """Match a scenario's orders, and write the trades, flows and views."""
    import gc

    from tieline.continuous.venue import LocalVenue
    from tieline.files.outcomes import write_outcome
    from tieline.files.output import require_writable
    from tieline.files.scenarios import read_scenario
    from tieline.files.text import naming

    opt.require_services(through_services, data, kafka)
    if output is not None:
        require_writable(output)
    with naming(scenario):
        if through_services:
            outcome = _through_services(scenario, dialect, data, kafka)
        else:
            gc.disable()  # orders form no cycles, and each pass would walk them all
            market, operations = read_scenario(scenario, dialect)
            outcome = _play(market, LocalVenue(market), operations)
    if output is not None:
        write_outcome(output, outcome)
    volume = sum(trade.quantity for trade in outcome.trades)
    print(
        f"{len(outcome.trades):,} trades of {volume:,.1f} MW in all, {len(outcome.routes):,} across borders; "
        f"{len(outcome.rejected):,} operations refused; {len(outcome.resting):,} orders resting"
    )
    if output is None:
        from tieline.cli.terminal import struct_table

        struct_table("Trades", outcome.trades, 40)


def _play(market: "Market", venue: "Venue", operations: "Operations") -> "Outcome":
    from tieline.continuous.session import Session

    session = Session(market, venue)
    session.play(operations)
    return session.outcome()


def _through_services(scenario: Path, dialect: "Dialect", data: Path | None, kafka: str | None) -> "Outcome":
    from tieline.cli.through import ServiceVenue, simulated, with_parties
    from tieline.continuous.scenario import Basket, Submit
    from tieline.files.scenarios import read_scenario

    market, operations = read_scenario(scenario, dialect)
    legs = (
        leg
        for _, op in operations
        for leg in (op.orders if isinstance(op, Basket) else [op] if isinstance(op, Submit) else [])
    )
    market = with_parties(market, len({leg.nemo for leg in legs}))
    with simulated(market, 1, data, kafka) as running:
        return _play(market, ServiceVenue(market, running), read_scenario(scenario, dialect)[1])
