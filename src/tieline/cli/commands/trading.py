"""`tieline nemo`"""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from tieline.cli import options as opt
from tieline.cli.calling import REMOTE_HELP, Data, connect
from tieline.errors import BadInput, Failure

if TYPE_CHECKING:
    from tieline.client import Client
    from tieline.market.contracts import Contract
    from tieline.v1.gateway_pb2 import HubListing, StreamUpdatesResponse
    from tieline.v1.trading_pb2 import Operation

app = opt.group(f"Trade on a running market as a NEMO.\n\n{REMOTE_HELP}")

Nemo = Annotated[str, Option("--as", metavar="NEMO", envvar="TIELINE_NEMO", help="Who is calling.")]
Where = Annotated[
    str, Option("--zone", "--hub", metavar="ZONE|HUB", help="A hub, or a zone in which the NEMO has one.")
]
ContractOption = Annotated[
    str | None,
    Option(
        "--contract",
        metavar="START/MINUTES",
        help="Such as 2026-06-10T18:00/15. By default the first hour that can still cross borders.",
    ),
]


class Execution(StrEnum):
    NON = "NON"
    IOC = "IOC"
    FOK = "FOK"


def _hub(client: "Client", where: str) -> "tuple[HubListing, int]":
    """The hub, and the market's time."""
    listed = client.hubs()
    found = [hub for hub in listed.hubs if hub.id == where] or [hub for hub in listed.hubs if hub.zone == where]
    if len(found) != 1:
        raise BadInput(f"--zone: name one of the hubs {', '.join(hub.id for hub in found or listed.hubs)}")
    return found[0], listed.now_ns


def _contract(text: str | None, now_ns: int) -> "Contract":
    from tieline.market.contracts import Contract
    from tieline.market.units import HOUR_NS, QUARTER_NS

    return opt.contract_option(text, 60) if text else Contract(((now_ns + QUARTER_NS) // HOUR_NS + 2) * HOUR_NS, 60)


def _print_update(update: "StreamUpdatesResponse", only: set[str] | None = None) -> None:
    from tieline.cli.terminal import say
    from tieline.replay.rows import route_text, word
    from tieline.v1.trading_pb2 import Change, Side

    for report in (report for report in update.executions if only is None or report.order_id in only):
        text = f"{report.order_id} {word(Change, report.change)}"
        if report.HasField("trade"):
            trade, verb = report.trade, "bought" if word(Side, report.side) == "buy" else "sold"
            text += (
                f": {verb} {trade.quantity_tenths / 10:g} MW at {trade.price_cents / 100:.2f} EUR/MWh, "
                f"{route_text(trade)} (trade {trade.id})"
            )
        say(
            f"{text}; {report.remaining_tenths / 10:g} MW left" if report.remaining_tenths else text,
            "green" if report.HasField("trade") else "",
        )
    for award in update.awards if only is None else ():
        say(f"{award.auction} published, with {len(award.fills)} of your orders")


def _run(client: "Client", operation: "Operation") -> None:
    """Sends one operation, and prints the reports on its orders."""
    from tieline.continuous.reasons import Reason
    from tieline.service.messages import order_ids

    updates = client.updates()
    (answer,) = client.operate([operation])
    if answer.reason:
        raise Failure(f"refused: {Reason(answer.reason).name}: {Reason(answer.reason).text}")
    if answer.repeated:
        print("This order was accepted before.")
    for update in updates.up_to(client.hubs().sequence):
        _print_update(update, set(order_ids(operation)) or None)
    updates.close()


def _order_command(side: str) -> None:
    def command(
        quantity: Annotated[float, Argument(metavar="MW")],
        price: Annotated[float, Option(help="The limit, per MWh in the hub's currency.")],
        nemo: Nemo,
        where: Where,
        contract: ContractOption = None,
        id: Annotated[str | None, Option(help="By default a new one.")] = None,
        execution: Annotated[Execution | None, Option()] = None,
        until: Annotated[str | None, Option(metavar="TIME", help="Good till this time.")] = None,
        peak: Annotated[float | None, Option(metavar="MW", help="Make it an iceberg.")] = None,
        peak_price_delta: float = 0,
        data: Data = opt.DEFAULT_DATA,
    ) -> None:
        import secrets

        from tieline.cli.terminal import say
        from tieline.client import order
        from tieline.v1.trading_pb2 import Operation

        with connect(f"nemo:{nemo}", data) as client:
            hub, now_ns = _hub(client, where)
            book = _contract(contract, now_ns)
            message = order(
                id or f"{side}-{secrets.token_hex(3)}",
                "buy" if side == "buy" else "sell",
                book.start_ns,
                book.minutes,
                price,
                quantity,
                execution=execution.value if execution else None,
                block=book.block,
                until=opt.time_option("--until", until) if until else None,
                peak=peak,
                peak_price_delta=peak_price_delta,
            )
            say(f"{hub.id}: {side} {quantity:g} MW at {price:.2f} {hub.currency}/MWh for {book.label}", "bold")
            _run(client, Operation(hub=hub.id, submit=message))

    app.command(side, help=f"Place an order to {side}.")(command)


_order_command("buy")
_order_command("sell")


@app.command()
def modify(
    id: str,
    nemo: Nemo,
    where: Where,
    price: float | None = None,
    quantity: float | None = None,
    data: Data = opt.DEFAULT_DATA,
) -> None:
    """Give an order a new price, a new remainder, or both."""
    from tieline.client.orders import modification
    from tieline.v1.trading_pb2 import Operation

    if price is None and quantity is None:
        raise BadInput("give --price, --quantity or both")
    with connect(f"nemo:{nemo}", data) as client:
        _run(client, Operation(hub=_hub(client, where)[0].id, modify=modification(id, price, quantity)))


@app.command()
def cancel(
    nemo: Nemo,
    where: Where,
    id: Annotated[str | None, Argument()] = None,
    all_: Annotated[bool, Option("--all", help="All the hub's orders, or those in --contract.")] = False,
    contract: Annotated[str | None, Option(metavar="START/MINUTES")] = None,
    data: Data = opt.DEFAULT_DATA,
) -> None:
    """Cancel an order, or all of a hub's."""
    from tieline.service.messages import contract_message
    from tieline.v1.trading_pb2 import CancelAll, Operation

    if (id is None) != all_:
        raise BadInput("give either an order's id or --all")
    with connect(f"nemo:{nemo}", data) as client:
        hub, only = (
            _hub(client, where)[0].id,
            contract_message(*opt.contract_option(contract, 60)) if contract else None,
        )
        _run(
            client,
            Operation(hub=hub, cancel_all=CancelAll(contract=only)) if id is None else Operation(hub=hub, cancel=id),
        )


@app.command()
def orders(nemo: Nemo, data: Data = opt.DEFAULT_DATA) -> None:
    """List the NEMO's open orders."""
    from tieline.cli.terminal import table
    from tieline.replay.rows import word
    from tieline.service.messages import contract_of
    from tieline.v1.trading_pb2 import Side

    with connect(f"nemo:{nemo}", data) as client:
        found = [
            (each.hub, each.order, each.active)
            for hub in client.hubs().hubs
            for each in client.orders(hub.zone, hub.id)
        ]
    rows = [
        (
            hub,
            o.id,
            contract_of(o.contract).label,
            word(Side, o.side),
            o.price_cents / 100,
            o.quantity_tenths / 10,
            "" if active else "inactive",
        )
        for hub, o, active in found
    ]
    table("Open orders", ("hub", "order", "contract", "side", "EUR/MWh", "MW", ""), rows)


@app.command()
def view(nemo: Nemo, where: Where, contract: ContractOption = None, data: Data = opt.DEFAULT_DATA) -> None:
    """Show what an order placed in a zone could trade against."""
    from itertools import zip_longest

    from tieline.cli.terminal import table
    from tieline.continuous.reasons import Reason
    from tieline.service.messages import contract_message, levels_of

    with connect(f"nemo:{nemo}", data) as client:
        hub, now_ns = _hub(client, where)
        book = _contract(contract, now_ns)
        answer = client.view(hub.id, contract_message(*book))
    if answer.reason:
        raise Failure(f"refused: {Reason(answer.reason).text}")
    buys, sells = ([(cents / 100, tenths / 10) for cents, tenths in side] for side in levels_of(answer.view))
    rows = [(*buy[::-1], *sell) for buy, sell in zip_longest(buys, sells, fillvalue=(None, None))]
    table(f"{book.label} from {hub.zone}", ("buy MW", "EUR/MWh", "EUR/MWh", "sell MW"), rows, 20)


@app.command()
def reports(
    nemo: Nemo,
    after: Annotated[int, Option(min=0, help="The last update already seen.")] = 0,
    follow: Annotated[bool, Option("--follow", help="Go on until Ctrl-C.")] = False,
    data: Data = opt.DEFAULT_DATA,
) -> None:
    """Print the NEMO's execution reports."""
    with connect(f"nemo:{nemo}", data) as client:
        updates = client.updates(after)
        for update in updates if follow else updates.up_to(client.hubs().sequence):
            _print_update(update)


@app.command()
def bid(
    auction: Annotated[str, Argument(help="Such as DA-2026-06-10.")],
    nemo: Nemo,
    file: Annotated[
        Path | None,
        Argument(help="JSON with orders, as in a case. Without it, the NEMO reports that it has none."),
    ] = None,
    hub: Annotated[str, Option(help="Needed where the NEMO has several hubs in a zone.")] = "",
    withdraw: Annotated[list[str] | None, Option(metavar="ID", help="May be repeated.")] = None,
    withdraw_all: Annotated[bool, Option("--withdraw-all")] = False,
    encoding: opt.EncodingOption = None,
    data: Data = opt.DEFAULT_DATA,
) -> None:
    """Submit, replace or withdraw auction bids."""
    from tieline.auction.case import Orders
    from tieline.files.documents import read_json

    bids = read_json(file, Orders, encoding) if file else Orders()
    with connect(f"nemo:{nemo}", data) as client:
        client.bid(auction, bids, hub=hub, withdraw=withdraw or (), withdraw_all=withdraw_all)
    print(f"{sum(1 for _ in bids.orders()):,} orders accepted.")


@app.command()
def award(auction: str, nemo: Nemo, data: Data = opt.DEFAULT_DATA) -> None:
    """Show what the NEMO's orders were awarded in an auction."""
    from tieline.cli.terminal import table

    with connect(f"nemo:{nemo}", data) as client:
        awarded = client.award(auction)
    energies = [
        (f.hub, f.order_id, "sell" if f.sign > 0 else "buy", sum(f.quantities_tenths) * f.minutes / 600)
        for f in awarded.fills
    ]
    table("Orders", ("hub", "order", "side", "MWh"), energies)
    table(
        "Hubs",
        ("hub", "net sales MWh"),
        ((series.id, sum(series.values) * series.minutes / 600) for series in awarded.net_positions),
    )
