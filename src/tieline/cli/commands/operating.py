"""`tieline tso` and `tieline operator`"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from tieline.cli import options as opt
from tieline.cli.calling import REMOTE_HELP, Data, connect

tso_app = opt.group(f"Manage borders on a running market as a TSO.\n\n{REMOTE_HELP}")
operator_app = opt.group(f"Watch auctions and take fallback decisions as the operator.\n\n{REMOTE_HELP}")

Tso = Annotated[str, Option("--as", metavar="TSO", envvar="TIELINE_TSO", help="Who is calling.")]
Start = Annotated[str, Option(metavar="TIME", help="The start of delivery.")]
Length = Annotated[int, Option(min=15, max=46_500)]
Why = Annotated[str, Option("--reason", help="Kept in the log.")]


@tso_app.command()
def capacity(
    border: str,
    tso: Tso,
    start: Start,
    forward: Annotated[float, Option(metavar="MW")],
    backward: Annotated[float, Option(metavar="MW")],
    minutes: Length = 60,
    data: Data = opt.DEFAULT_DATA,
) -> None:
    """Set a border's capacity."""
    from tieline.client.orders import capacity as message

    with connect(f"tso:{tso}", data) as client:
        trades = client.set_capacity([message(border, opt.time_option("--start", start), minutes, forward, backward)])
    print(f"Set. Re-matching made {len(trades)} trades.")


@tso_app.command()
def halt(border: str, tso: Tso, data: Data = opt.DEFAULT_DATA) -> None:
    """Halt a border."""
    with connect(f"tso:{tso}", data) as client:
        client.set_halted(border, True)
    print("Halted.")


@tso_app.command()
def resume(border: str, tso: Tso, data: Data = opt.DEFAULT_DATA) -> None:
    """Resume a border."""
    with connect(f"tso:{tso}", data) as client:
        print(f"Resumed. Re-matching made {len(client.set_halted(border, False))} trades.")


@tso_app.command()
def ledger(tso: Tso, start: Start, minutes: Length = 60, data: Data = opt.DEFAULT_DATA) -> None:
    """Show the allocated flow and the remaining capacity of the TSO's borders."""
    from tieline.cli.terminal import table
    from tieline.market.calendar import market_text
    from tieline.market.units import MINUTE_NS

    start_ns = opt.time_option("--start", start)
    with connect(f"tso:{tso}", data) as client:
        uses = client.ledger(start_ns, start_ns + minutes * MINUTE_NS)
    rows = [
        (
            u.border,
            market_text(u.start_ns),
            u.flow_tenths / 10,
            (u.forward_tenths - u.flow_tenths) / 10,
            (u.backward_tenths + u.flow_tenths) / 10,
        )
        for u in uses
    ]
    table("Ledger", ("border", "start", "flow MW", "left forward", "left backward"), rows)


@tso_app.command()
def constraints(
    auction: str,
    region: str,
    file: Annotated[Path, Argument(help="A JSON list of constraints, as in a case.")],
    tso: Tso,
    encoding: opt.EncodingOption = None,
    data: Data = opt.DEFAULT_DATA,
) -> None:
    """Send a region's flow-based constraints for an auction."""
    from tieline.auction.case import Constraint
    from tieline.files.documents import read_json

    listed = read_json(file, list[Constraint], encoding)
    with connect(f"tso:{tso}", data) as client:
        client.set_constraints(auction, region, listed)
    print(f"{len(listed):,} constraints accepted.")


@operator_app.command()
def auctions(data: Data = opt.DEFAULT_DATA) -> None:
    """List the auctions, and what each waits for."""
    from tieline.cli.terminal import table
    from tieline.market.calendar import market_text
    from tieline.replay.rows import word
    from tieline.v1.auctions_pb2 import Phase

    with connect("operator", data) as client:
        rows = [
            (
                a.id,
                word(Phase, a.phase),
                market_text(a.closes_ns) if a.closes_ns else "",
                [*a.missing_nemos, *a.missing_borders],
                list(a.notes),
            )
            for a in client.auctions()
        ]
    table("Auctions", ("auction", "phase", "closes", "missing", "notes"), rows)


def _decide(data: Path, **fields: Any) -> None:
    from tieline.v1.auctions_pb2 import Decision

    with connect("operator", data) as client:
        client.decide(Decision(**fields))
    print("Recorded.")


@operator_app.command()
def extend(
    auction: str, to: Annotated[str, Option(metavar="TIME")], reason: Why, data: Data = opt.DEFAULT_DATA
) -> None:
    """Move an auction's gate closure."""
    _decide(data, auction=auction, reason=reason, extend_to_ns=opt.time_option("--to", to))


@operator_app.command()
def without_nemo(auction: str, nemo: str, reason: Why, data: Data = opt.DEFAULT_DATA) -> None:
    """Let an auction go on without a NEMO."""
    _decide(data, auction=auction, reason=reason, without_nemo=nemo)


@operator_app.command()
def without_border(auction: str, border: str, reason: Why, data: Data = opt.DEFAULT_DATA) -> None:
    """Let an auction go on with no capacity on a border."""
    _decide(data, auction=auction, reason=reason, without_border=border)


@operator_app.command()
def cancel(auction: str, reason: Why, data: Data = opt.DEFAULT_DATA) -> None:
    """Cancel an auction that is not published, and give its capacity back."""
    _decide(data, auction=auction, reason=reason, cancel=True)


@operator_app.command()
def rate(currency: str, to_the_euro: float, data: Data = opt.DEFAULT_DATA) -> None:
    """Set a local currency's exchange rate."""
    with connect("operator", data) as client:
        client.set_exchange_rate(currency, to_the_euro)
    print("Recorded.")
