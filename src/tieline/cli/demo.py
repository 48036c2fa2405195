"""`tieline demo`: a whole market day through the services, on a simulated clock."""

import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from tieline.cli.embedded import Embedded, SimulatedMarket
from tieline.cli.sample_day import RATE, Traders
from tieline.cli.serving import free_port
from tieline.cli.sources import open_source
from tieline.cli.terminal import say, status_line, table
from tieline.client import Refused
from tieline.errors import Failure
from tieline.market.calendar import day_bounds, to_datetime
from tieline.market.declaration import Market
from tieline.market.timetable import Sitting
from tieline.market.units import HOUR_NS, MINUTE_NS
from tieline.replay.rows import route_text
from tieline.replay.verification import verify
from tieline.service.messages import contract_of
from tieline.v1 import trading_pb2 as pb
from tieline.v1.auctions_pb2 import AuctionResult

_STEP_NS = 15 * MINUTE_NS
_SHOWN_ZONES = 8


def opening_ns(market: Market, day: date) -> int:
    """An hour before the first thing that happens for a delivery day."""
    return (
        min(
            [
                market.timetable.opens_ns(day),
                *(sitting.closes_ns for sitting in market.timetable.sittings(day)),
            ]
        )
        - HOUR_NS
    )


def play(
    running: SimulatedMarket,
    market: Market,
    day: date,
    until_ns: int,
    on_step: Callable[[int], None] = lambda _: None,
) -> None:
    """Traders bid half an hour before each closure, and quote every quarter of an hour once trading opens."""
    traders, (start_ns, end_ns), sittings = Traders(market), day_bounds(day), market.timetable.sittings(day)
    for currency in sorted({hub.currency for _, hub in market.hubs().values()} - {"EUR"}):
        running.client("operator").set_exchange_rate(currency, RATE)
    for tso in market.tsos:
        unset = [border.id for border in market.borders if border.id in tso.borders and border.capacity is None]
        minutes = (end_ns - start_ns) // MINUTE_NS
        capacities = [
            pb.Capacity(border=name, start_ns=start_ns, minutes=minutes, forward_tenths=5000, backward_tenths=5000)
            for name in unset
        ]
        running.client(f"tso:{tso.id}").set_capacity(capacities)
    for now_ns in range(running.clock.at_ns, until_ns, _STEP_NS):
        running.advance(now_ns)
        on_step(now_ns)
        while sittings and min(sitting.closes_ns for sitting in sittings) - now_ns <= 2 * _STEP_NS:
            sittings.sort(key=lambda sitting: sitting.closes_ns)
            _bid(running, market, traders, sittings.pop(0))
        for nemo in market.nemos if now_ns >= market.timetable.opens_ns(day) else ():
            operations = [
                operation for hub in nemo.hubs for operation in traders.operations(hub, now_ns, start_ns, end_ns)
            ]
            running.client(f"nemo:{nemo.id}").operate(operations[: market.limits.batch_operations])
            running.settle()
    running.advance(until_ns)


def _bid(running: SimulatedMarket, market: Market, traders: Traders, sitting: Sitting) -> None:
    for region in market.regions if sitting.template is market.timetable.auctions[0] else ():
        inner = {border.id for border in market.inner_borders(region)}
        for tso in [tso for tso in market.tsos if inner & set(tso.borders)][:1]:
            running.client(f"tso:{tso.id}").set_constraints(sitting.id, region.id, traders.constraints(region, sitting))
    for nemo, hub in market.hubs().values():
        running.client(f"nemo:{nemo}").bid(sitting.id, traders.bids(hub, sitting), hub=hub.id)


def run_demo(market: Market, day: date, data: Path | None, stay: bool) -> None:
    start_ns, end_ns = day_bounds(day)
    say(
        f"{market.name}: delivery day {day} ({(end_ns - start_ns) // HOUR_NS} hours), {len(market.zones)} "
        f"zones, {len(market.nemos)} NEMOs",
        "bold",
    )
    with ExitStack() as stack:
        folder = data or Path(stack.enter_context(TemporaryDirectory()))
        embedded = Embedded(folder, market, console_port=free_port("127.0.0.1", 8750) if stay else None)
        running = stack.enter_context(SimulatedMarket(embedded, opening_ns(market, day)))
        with status_line("Opening") as show:
            play(
                running,
                market,
                day,
                end_ns,
                lambda now_ns: show(f"Market time {to_datetime(now_ns):%a %H:%M}"),
            )
        _print_auctions(running, market, day)
        _print_trades(running, market)
        _print_flows(running, start_ns)
        host = running.process.host
        _prove_replay(folder, {name: host.runner(name).state_hash().hex() for name in host.logs})
        if data is not None:
            say(f"The logs are in {data}. Try: tieline replay show {data} --at {day}T16:30")
        if stay:
            say(f"The console is at http://127.0.0.1:{running.process.console_port}/ until Ctrl-C.")
            with suppress(KeyboardInterrupt):
                time.sleep(1e9)


def _print_auctions(running: SimulatedMarket, market: Market, day: date) -> None:
    results: list[AuctionResult] = []
    for sitting in market.timetable.sittings(day):
        with suppress(Refused):
            results.append(running.client().auction_result(sitting.id))
    zones = [zone.id for zone in market.zones[:_SHOWN_ZONES]]
    prices = [{series.id: series for series in result.prices} for result in results]
    means = [[sum(by_zone[z].values) / len(by_zone[z].values) / 100 for z in zones] for by_zone in prices]
    table(
        "Auctions: mean prices in EUR/MWh",
        ("auction", "welfare EUR", *zones),
        ((r.auction, r.welfare_eur, *m) for r, m in zip(results, means, strict=True)),
    )
    for result, by_zone in list(zip(results, prices, strict=True))[:1]:
        hours = range(0, len(by_zone[zones[0]].values) * by_zone[zones[0]].minutes // 60, 3)
        rows = [
            (
                f"{to_datetime(result.start_ns + hour * HOUR_NS):%H:%M}",
                *(by_zone[z].values[hour * 60 // by_zone[z].minutes] / 100 for z in zones),
            )
            for hour in hours
        ]
        table(f"{result.auction}: prices in EUR/MWh", ("from", *zones), rows)


def _print_trades(running: SimulatedMarket, market: Market) -> None:
    trades: dict[str, tuple[int, pb.Trade]] = {}
    for nemo in market.nemos:
        client = running.client(f"nemo:{nemo.id}")
        updates = client.updates(after=0)
        for update in updates.up_to(client.hubs().sequence):
            trades |= {
                report.trade.id: (update.at_ns, report.trade)
                for report in update.executions
                if report.HasField("trade")
            }
        updates.close()
    ordered = sorted(trades.values(), key=lambda pair: pair[0])
    rows = [
        (
            f"{to_datetime(at_ns):%a %H:%M}",
            contract_of(t.contract).label[11:],
            t.price_cents / 100,
            t.quantity_tenths / 10,
            route_text(t),
        )
        for at_ns, t in ordered[:: max(len(ordered) // 9, 1)]
    ]
    crossing = sum(bool(trade.routes) for _, trade in ordered)
    table(
        f"Continuous trading: some of {len(ordered):,} trades, {crossing:,} across borders",
        ("made", "contract", "EUR/MWh", "MW", "route"),
        rows,
    )


def _print_flows(running: SimulatedMarket, start_ns: int) -> None:
    moments = [start_ns + hour * HOUR_NS for hour in (4, 8, 13, 19)]
    answers = [running.client().flows(at_ns) for at_ns in moments]
    rows = [
        (
            uses[0].border,
            *(use.flow_tenths / 10 for use in uses),
            sum(uses[0].border in answer.congested for answer in answers),
        )
        for uses in zip(*(answer.borders for answer in answers), strict=True)
    ]
    table(
        "Flows of auctions and trades together",
        ("border", *(f"{to_datetime(at_ns):%H:%M} MW" for at_ns in moments), "times full"),
        rows,
        12,
    )


def _prove_replay(folder: Path, live_hashes: dict[str, str]) -> None:
    with open_source(str(folder), thorough=True) as source:
        verified = verify(source)
    for name, live in live_hashes.items():
        if verified.state_hashes[name] != live:
            raise Failure(f"log {name}: replay gives another state than the running service has")
    table(
        "Replay: state hashes",
        ("log", "running", "replayed"),
        ((n, h[:16], verified.state_hashes[n][:16]) for n, h in live_hashes.items()),
        12,
    )
    say()
    say(f"Replay gives the same state. {verified.summary()}", "green")
