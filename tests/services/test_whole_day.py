"""Audits the demo's day from its logs alone, with sums of its own."""

from collections import Counter, defaultdict

import pytest

from support import tieline
from tieline.cli.sources import open_source

QUARTER_NS = 900 * 10**9


def quarters(start_ns, minutes):
    return range(start_ns // QUARTER_NS, start_ns // QUARTER_NS + minutes // 15)


def by_quarter(start_ns, series):
    return {
        quarter: value
        for index, value in enumerate(series.values)
        for quarter in quarters(start_ns + index * series.minutes * 60 * 10**9, series.minutes)
    }


def events(source, log):
    return [event for timed in source.timeline(log) for event in timed.record.events]


@pytest.mark.parametrize(("day", "hours"), [("2026-06-10", 24), ("2026-03-29", 23), ("2026-10-25", 25)])
def test_zones_balance_borders_hold_and_the_money_adds_up(request, tmp_path, day, hours):
    if hours == 24:
        folder = request.getfixturevalue("demo_day")
    else:
        folder = tmp_path / "day"
        tieline("demo", "--data", folder, "--exit", "--day", day)
    with open_source(str(folder)) as source:
        market, public = source.market, events(source, "public")
        outcomes = [event.outcome for nemo in market.nemos for event in events(source, f"nemo.{nemo.id}")]
    zone_of, borders = (
        {name: hub.zone for name, (_, hub) in market.hubs().items()},
        {border.id: border for border in market.borders},
    )
    results = {
        event.auction_result.auction: event.auction_result for event in public if event.HasField("auction_result")
    }
    prices = {name: {s.id: by_quarter(result.start_ns, s) for s in result.prices} for name, result in results.items()}
    assert {name[:-11]: len(by_zone["DE"]) for name, by_zone in prices.items()} == {
        "DA": 4 * hours,
        "IDA1": 4 * hours,
        "IDA2": 4 * hours,
        "IDA3": 48,
    }

    sold, paid = Counter(), Counter()  # tenths of a MW by zone and quarter; cents x tenths x quarters by market
    for award in (award for outcome in outcomes for award in outcome.awards):
        for fill in award.fills:
            for period, tenths in zip(fill.periods, fill.quantities_tenths, strict=True):
                for quarter in quarters(award.start_ns + (period - 1) * fill.minutes * 60 * 10**9, fill.minutes):
                    sold[zone_of[fill.hub], quarter] += fill.sign * tenths
                    paid[award.auction] -= fill.sign * tenths * prices[award.auction][zone_of[fill.hub]][quarter]
    for report in (report for outcome in outcomes for report in outcome.executions if report.HasField("trade")):
        tenths = report.trade.quantity_tenths * (1 if report.side == 2 else -1)
        for quarter in quarters(report.trade.contract.start_ns, report.trade.contract.minutes):
            sold[zone_of[report.hub], quarter] += tenths
            paid["continuous"] -= tenths * report.trade.price_cents

    flows, rents = defaultdict(Counter), Counter()
    for name, result in results.items():
        for series in result.flows:
            for quarter, tenths in by_quarter(result.start_ns, series).items():
                flows[series.id][quarter] += tenths
                rents[name] += tenths * (
                    prices[name][borders[series.id].to_zone][quarter]
                    - prices[name][borders[series.id].from_zone][quarter]
                )
    for trade in (event.trade for event in public if event.trade.routes):
        for route in trade.routes:
            for zone, border in zip(route.zones, route.borders, strict=False):
                for quarter in quarters(trade.contract.start_ns, trade.contract.minutes):
                    flows[border][quarter] += route.quantity_tenths * (1 if zone == borders[border].from_zone else -1)

    assert paid == rents and min(rents.values()) > 0
    full = 0
    for name, border in borders.items():
        for quarter, tenths in flows[name].items():
            assert -10 * border.capacity[1] <= tenths <= 10 * border.capacity[0]
            assert border.ramp is None or abs(tenths - flows[name].get(quarter - 1, 0)) <= 10 * border.ramp
            full += abs(tenths) == 10 * border.capacity[0]
            sold[border.from_zone, quarter] -= tenths
            sold[border.to_zone, quarter] += tenths
    assert full and len(sold) == 6 * 4 * hours and set(sold.values()) == {0}
