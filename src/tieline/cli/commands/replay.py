"""`tieline replay`"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from tieline.cli import options as opt
from tieline.errors import BadInput

if TYPE_CHECKING:
    from tieline.replay.rows import Row
    from tieline.replay.source import Source
    from tieline.v1.trading_pb2 import Capacity

app = opt.group("Answer questions from the logs. It only reads, and is safe beside a running market.")

Logs = Annotated[str, Argument(metavar="LOGS", help="A data folder, a bundle, or kafka://HOST:PORT/PREFIX.")]
Hub = Annotated[str | None, Option(help="Where several hubs use the same order id.")]
From = Annotated[str | None, Option("--from", metavar="TIME")]
To = Annotated[str | None, Option("--to", metavar="TIME")]
Zone = Annotated[str | None, Option()]
ContractOption = Annotated[str | None, Option(metavar="START[/MINUTES]", help="Such as 2026-06-10T18:00/60.")]
_MOST_ROWS = 40


class Format(StrEnum):
    table = "table"
    jsonl = "jsonl"
    csv = "csv"


@contextmanager
def _reading(logs: str, passes: int = 1, thorough: bool = False) -> "Iterator[Source]":
    import gc

    from tieline.cli.sources import open_source
    from tieline.cli.terminal import progress_bar

    gc.set_threshold(200_000, 50, 1000)
    with (
        open_source(logs, thorough) as source,
        progress_bar("Reading the logs", lambda: passes * source.size()) as source.advance,
    ):
        yield source


def _window(start: str | None, end: str | None) -> tuple[int, int]:
    from tieline.market.units import NEVER_NS

    from_ns, to_ns = (
        opt.time_option("--from", start) if start else 0,
        opt.time_option("--to", end) if end else NEVER_NS,
    )
    if to_ns < from_ns:
        raise BadInput("--to: lies before --from")
    return from_ns, to_ns


@app.command()
def verify(logs: Logs, json: opt.Json = False) -> None:
    """Fold every log again; fail if an output, a state hash or an invariant differs."""
    from tieline.cli.terminal import print_json, say
    from tieline.replay import verification

    with _reading(logs, thorough=True) as source:
        verified = verification.verify(source)
    print_json(verified) if json else say(verified.summary(), "green")


@app.command()
def show(
    logs: Logs,
    at: Annotated[str | None, Option(metavar="TIME", help="By default the end.")] = None,
    position: Annotated[str | None, Option(metavar="LOG:NUMBER", help="Just after this record.")] = None,
    zone: Zone = None,
    contract: ContractOption = None,
    json: opt.Json = False,
) -> None:
    """Show books, capacity and auctions at a moment; with --zone or --contract, the orders too."""
    from tieline.cli.terminal import print_json, say, struct_table
    from tieline.replay import moments

    log, _, number = (position or "").rpartition(":")
    if position and (at or not number.isdecimal()):
        raise BadInput("--position: takes LOG:NUMBER, such as allocator:120, and stands in place of --at")
    at_ns, book = (
        opt.time_option("--at", at) if at else None,
        opt.contract_option(contract) if contract else None,
    )
    with _reading(logs) as source:
        moment = moments.show(source, at_ns, (log, int(number[:20])) if position else None, zone, book)
    if json:
        print_json(moment)
        return
    say(f"At {moment.time}, in EUR/MWh and MW", "bold")
    struct_table("Books", moment.books, _MOST_ROWS)
    if zone or contract:
        struct_table("Orders", moment.orders, 5 * _MOST_ROWS)
    struct_table("Borders", moment.borders, 2 * _MOST_ROWS)
    struct_table("Auctions", moment.auctions)


@app.command()
def trace(
    logs: Logs,
    id: Annotated[str, Argument(help="An order's or a trade's.")],
    hub: Hub = None,
    json: opt.Json = False,
) -> None:
    """Follow an order or a trade through all services."""
    from tieline.cli.terminal import print_json, struct_table
    from tieline.replay import events

    with _reading(logs, passes=2) as source:
        rows = events.trace(source, id, hub)
    print_json(rows) if json else struct_table(f"The life of {id}", rows)


@app.command()
def why(
    logs: Logs,
    order: str,
    hub: Hub = None,
    at: Annotated[str | None, Option(metavar="TIME", help="By default the moment it came in.")] = None,
    json: opt.Json = False,
) -> None:
    """Say why an order did not trade, or traded worse than a price elsewhere."""
    from tieline.cli.terminal import print_json, say, struct_table
    from tieline.replay.why import why as explain

    with _reading(logs, passes=2) as source:
        answer = explain(source, order, hub, opt.time_option("--at", at) if at else None)
    if json:
        print_json(answer)
        return
    for line in answer.summary:
        say(line)
    if answer.passed_over:
        struct_table("Orders that it passed over", answer.passed_over)
        say()
        say("What kept them away", "bold")
        for line in answer.obstacles:
            say(f"  {line}")


def _capacity(source: "Source", text: str) -> "Capacity":
    from tieline.client.orders import capacity
    from tieline.market.declaration import require_known
    from tieline_allocator.machine import capacity_refusal

    try:
        border, period, forward, backward = text.rsplit(",", 3)
        limits = float(forward), float(backward)
    except ValueError:
        raise BadInput(
            "--capacity: takes BORDER,START/MINUTES,FORWARD,BACKWARD, such as DE-FR,2026-06-10T18:00/60,900,900"
        ) from None
    require_known("--capacity", "border", [border], [each.id for each in source.market.borders])
    message = capacity(border, *opt.contract_option(period, 60)[:2], *limits)
    if refusal := capacity_refusal(source.market, message):
        raise BadInput(f"--capacity: {refusal.text}")
    return message


@app.command()
def whatif(
    logs: Logs,
    drop_order: Annotated[str | None, Option(metavar="ID", help="As if this order or bid had not been sent.")] = None,
    hub: Hub = None,
    capacity: Annotated[
        str | None, Option(metavar="BORDER,START/MINUTES,FORWARD,BACKWARD", help="As if it had been this.")
    ] = None,
    lift_halt: Annotated[str | None, Option(metavar="BORDER", help="As if it had not been halted.")] = None,
    json: opt.Json = False,
) -> None:
    """Run again with one change, and show how trades, prices and flows differ."""
    from tieline.cli.machines import solve_again
    from tieline.cli.terminal import print_json, say, struct_table
    from tieline.replay.whatif import Change
    from tieline.replay.whatif import whatif as run_again

    if sum(given is not None for given in (drop_order, capacity, lift_halt)) != 1:
        raise BadInput("give one of --drop-order, --capacity and --lift-halt")
    with _reading(logs) as source:
        change = Change(
            drop_order=drop_order,
            hub=hub,
            capacity=_capacity(source, capacity) if capacity else None,
            lift_halt=lift_halt,
        )
        difference = run_again(source, change, solve_again)
    if json:
        print_json(difference)
        return
    say(
        f"{len(difference.trades_lost):,} trades would not have been made, and "
        f"{len(difference.trades_gained):,} others would.",
        "bold",
    )
    if difference.trades_in_baseline != difference.trades_in_logs:
        say(
            f"Operations raced: without the change this run makes {difference.trades_in_baseline:,} trades, "
            f"the logs {difference.trades_in_logs:,}."
        )
    struct_table("Trades lost", difference.trades_lost, _MOST_ROWS)
    struct_table("Trades gained", difference.trades_gained, _MOST_ROWS)
    struct_table("Prices, EUR/MWh", difference.prices, _MOST_ROWS)
    struct_table("Flows, MW", difference.flows, _MOST_ROWS)


def _row_printer(form: Format) -> "Callable[[Row], None]":
    """Prints as rows come, so a table's columns have fixed widths."""
    import msgspec

    from tieline.cli.terminal import cell, csv_printer, plain
    from tieline.replay.rows import Row

    if form is Format.jsonl:
        return lambda row: print(msgspec.json.encode(row).decode())
    if form is Format.csv:
        write = csv_printer(Row.__struct_fields__)
        return lambda row: write(msgspec.structs.astuple(row))
    line = "{:<23.23}  {:<22}  {:<11}  {:<14}  {:<14}  {:<26}  {:<4}  {:>9}  {:>8}  {}"
    print(
        line.format(
            "market time",
            "log",
            "kind",
            "hub or zone",
            "order or trade",
            "contract",
            "side",
            "EUR/MWh",
            "MW",
            "detail",
        )
    )

    def show_row(r: Row) -> None:
        cells = (
            r.kind,
            r.hub or r.zone,
            r.order or r.trade,
            r.contract,
            r.side,
            cell(r.price),
            cell(r.quantity, 1),
            r.detail,
        )
        print(plain(line.format(r.time[:-6].replace("T", " "), f"{r.log}:{r.position}", *cells)).rstrip())

    return show_row


@app.command()
def events(
    logs: Logs,
    start: From = None,
    end: To = None,
    zone: Zone = None,
    nemo: Annotated[str | None, Option()] = None,
    contract: ContractOption = None,
    kind: Annotated[
        list[str] | None, Option(help="Such as submit, trade, refused, capacity or auction; may be repeated.")
    ] = None,
    all_hops: Annotated[bool, Option("--all-hops", help="Also what passes between shards and the allocator.")] = False,
    follow: Annotated[bool, Option("--follow", help="Print new events as they come, until --to or Ctrl-C.")] = False,
    form: Annotated[Format, Option("--format")] = Format.table,
    json: Annotated[bool, Option("--json", help="The same as --format jsonl.")] = False,
) -> None:
    """List events in order of time."""
    import asyncio
    import sys

    from tieline.cli.sources import open_source
    from tieline.market.declaration import require_known
    from tieline.replay import events as listing
    from tieline.replay.rows import KINDS, contract_text

    from_ns, to_ns = _window(start, end)
    book = contract_text(opt.contract_option(contract)).removesuffix("/0") if contract else None
    wanted = listing.Filter(
        from_ns=from_ns,
        to_ns=to_ns,
        zone=zone,
        nemo=nemo,
        contract=book,
        kinds=tuple(kind or ()),
        all_hops=all_hops,
    )
    require_known(f"--kind ({', '.join(sorted(KINDS))})", "kind", wanted.kinds, KINDS)
    with open_source(logs) as source:
        require_known("--zone", "zone", [zone] if zone else [], [each.id for each in source.market.zones])
        require_known("--nemo", "NEMO", [nemo] if nemo else [], [each.id for each in source.market.nemos])
        show_row = _row_printer(Format.jsonl if json else form)

        async def print_live() -> None:
            async for row in listing.follow(source, wanted):
                show_row(row)
                sys.stdout.flush()

        if follow:
            asyncio.run(print_live())
        for row in () if follow else listing.events(source, wanted):
            show_row(row)


@app.command()
def export(
    logs: Logs,
    output: Annotated[Path, Option("--output", "-o", metavar="BUNDLE", help="The zip file to write.")],
    start: From = None,
    end: To = None,
    anonymous: Annotated[bool, Option("--anonymous", help="Replace NEMOs, hubs and order ids by numbers.")] = False,
) -> None:
    """Write a window of time as a bundle that replays anywhere."""
    from contextlib import closing
    from tempfile import TemporaryDirectory

    from tieline.files.output import require_writable
    from tieline.log.files import FileLog
    from tieline.log.snapshots import FolderSnapshots
    from tieline.replay import anonymity, bundles
    from tieline.replay.source import Source

    require_writable(output)
    window = _window(start, end)
    with (
        _reading(logs, passes=3 if anonymous else 1) as source,
        TemporaryDirectory() as folder,
        closing(FileLog(Path(folder))) as copy,
    ):
        if anonymous:
            anonymity.anonymise(source, copy)
        chosen = Source(copy, FolderSnapshots(Path(folder)), source.factory, source.advance) if anonymous else source
        count = bundles.export(chosen, output, *window)
    print(f"Wrote {count:,} records to {output}.")
