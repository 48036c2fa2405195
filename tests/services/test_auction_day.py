"""The timetable, bids, the one ledger and the fallbacks, through the running services."""

import random
from collections import Counter

import pytest

from simulation.trading import declare
from simulation.world import World
from tieline.auction.case import Block, Constraint, Curve, FlexibleOrder, Orders
from tieline.cli.machines import solve_again
from tieline.client import Refused, capacity, order
from tieline.files.markets import read_market
from tieline.market.calendar import parse_time
from tieline.v1 import auctions_pb2 as pb
from tieline.v1.events_pb2 import Event

IDA3, NOON = "IDA3-2026-06-10", "2026-06-10T12:00+02:00"


def at(clock):
    return parse_time(f"2026-06-10T{clock}+02:00")


def curve(name, zone, side, price, mw):
    return Curve(name, zone, side, 1, 60, [(price, mw)])


@pytest.fixture
def morning(start_market):
    """FR sells cheaply and DE buys, in the hour from noon; only the direct border is open, for 100 MW."""
    running = start_market("2026-06-10T09:00+02:00")
    running.client("tso:westgrid").set_capacity(
        [capacity("DE-FR", NOON, 60, 100, 100), capacity("BE-FR", NOON, 60, 0, 0)]
    )
    running.client("nemo:aurora").bid(IDA3, Orders(curves=[curve("s", "FR", "sell", 20, 500)]))
    running.client("nemo:cirrus").bid(IDA3, Orders(curves=[curve("d", "DE", "buy", 90, 80)]))
    return running


def auction(running):
    return next(each for each in running.client("operator").auctions() if each.id == IDA3)


def filled(running, nemo):
    return {
        fill.order_id: sum(fill.quantities_tenths) / 10 for fill in running.client(f"nemo:{nemo}").award(IDA3).fills
    }


def flow(running):
    return running.client("operator").ledger(NOON, at("12:15"), ["DE-FR"])[0].flow_tenths / 10


def decide(running, **decision):
    running.client("operator").decide(pb.Decision(auction=IDA3, reason="a test", **decision))
    running.settle()


def test_trading_is_halted_around_closure_and_shares_one_ledger(morning):
    aurora = morning.client("nemo:aurora")
    morning.client("nemo:borealis").bid(IDA3)

    def cross(name, mw):
        aurora.submit("aurora-FR", order(f"s-{name}", "sell", NOON, 60, 30, mw))
        return aurora.submit("aurora-DE", order(f"b-{name}", "buy", NOON, 60, 40, mw)).trade_ids

    morning.advance(at("09:39"))
    assert cross("before", 10)
    morning.advance(at("09:40"))
    assert not cross("during", 50)
    assert aurora.submit("aurora-FR", order("home", "buy", NOON, 60, 30, 1)).trade_ids
    morning.advance(at("10:19"))
    assert (filled(morning, "cirrus"), flow(morning)) == ({"d": 80}, -90)
    morning.advance(at("10:20"))
    assert (flow(morning), aurora.orders("DE")[0].order.quantity_tenths) == (-100, 400)


def test_bids_are_replaced_withdrawn_aggregated_and_handed_back(morning):
    aurora, borealis = morning.client("nemo:aurora"), morning.client("nemo:borealis")
    line = Curve("line", "FR", "sell", 1, 60, points=[(10, 0), (30, 20)])
    aurora.bid(
        IDA3,
        Orders(
            curves=[
                curve("s", "FR", "sell", 20, 200),
                curve("twin", "FR", "sell", 20, 100),
                curve("gone", "FR", "sell", 1, 9),
                line,
            ]
        ),
    )
    aurora.bid(IDA3, withdraw=["gone"])
    borealis.bid(IDA3, Orders(curves=[curve("all gone", "DE", "sell", 1, 9)]))
    borealis.bid(IDA3, withdraw_all=True)
    morning.advance(at("10:00"))
    assert (filled(morning, "aurora"), filled(morning, "borealis")) == ({"s": 46.7, "twin": 23.3, "line": 10}, {})
    assert [(series.id, series.values[:5]) for series in aurora.award(IDA3).net_positions] == [
        ("aurora-FR", [800] * 4 + [0])
    ]
    with pytest.raises(Refused, match="has closed"):
        aurora.bid(IDA3)


@pytest.mark.parametrize(
    ("orders", "message"),
    [
        (Orders(curves=[curve("x", "BE", "sell", 1, 1)]), "in zone 'BE' the caller has no such hub"),
        (Orders(curves=[curve("x", "FR", "sell", 1.001, 1)]), "prices step by 0.01"),
        (
            Orders(flexible_orders=[FlexibleOrder("x", "FR", "sell", 1, 1)]),
            "does not offer the product 'flexible order'",
        ),
        (Orders(blocks=[Block("x", "FR", "sell", 1, {49: 1})]), "period 49 lies outside the day"),
    ],
)
def test_bad_bids_are_refused_whole(morning, orders, message):
    orders.curves.append(curve("d", "DE", "buy", 90, 1))
    with pytest.raises(Refused, match=message):
        morning.client("nemo:cirrus").bid(IDA3, orders)
    morning.advance(at("10:00"))
    decide(morning, without_nemo="borealis")
    assert filled(morning, "cirrus") == {"d": 80}


def test_a_bid_in_local_currency_is_rounded_in_the_members_favour(morning):
    morning.client("operator").set_exchange_rate("NOK", 11.5)
    morning.settle()
    curves = [Curve("n", "NO2", "sell", 9, 15, [(115.01, 900)]), Curve("m", "NO2", "buy", 9, 15, [(1000, 5)])]
    morning.client("nemo:borealis").bid(IDA3, Orders(curves=curves))
    morning.advance(at("10:00"))
    assert next(s.values[8] for s in morning.client().auction_result(IDA3).prices if s.id == "NO2") == 1001


def test_the_gate_is_extended_for_a_missing_nemo(morning):
    morning.advance(at("10:05"))
    assert (auction(morning).phase, list(auction(morning).missing_nemos)) == (pb.PHASE_WAITING, ["borealis"])
    decide(morning, extend_to_ns=at("10:30"))
    morning.client("nemo:borealis").bid(IDA3, Orders(curves=[curve("late", "DE", "buy", 95, 50)]))
    morning.advance(at("10:30"))
    assert (filled(morning, "borealis"), filled(morning, "cirrus")) == ({"late": 50}, {"d": 50})
    assert "gate extended to 2026-06-10T10:30+02:00 by operator" in auction(morning).notes[0]


def test_it_goes_on_without_a_border(morning):
    morning.advance(at("10:00"))
    decide(morning, without_border="DE-FR")
    decide(morning, without_nemo="borealis")
    assert (filled(morning, "cirrus"), flow(morning)) == ({"d": 0}, 0)


@pytest.mark.parametrize("by_operator", [True, False])
def test_a_cancelled_auction_gives_its_capacity_back(morning, by_operator):
    morning.advance(at("10:01"))
    aurora = morning.client("nemo:aurora")
    aurora.submit("aurora-FR", order("s", "sell", NOON, 60, 30, 100))
    aurora.submit("aurora-DE", order("b", "buy", NOON, 60, 40, 100))
    decide(morning, cancel=True) if by_operator else morning.advance(at("10:20"))
    assert (auction(morning).phase, flow(morning)) == (pb.PHASE_CANCELLED, -100)


def test_a_flow_based_result_becomes_flows_that_fit_the_borders(start_market):
    """FR and BE together could export 700 MW by the constraint, but their borders carry only 130 and 20."""
    running = start_market("2026-06-10T09:00+02:00")
    west = running.client("tso:westgrid")
    west.set_capacity([capacity("DE-FR", NOON, 60, 130, 130), capacity("BE-NL", NOON, 60, 20, 20)])
    west.set_constraints(IDA3, "West", [Constraint("element", t, 350, {"FR": 0.5, "BE": 0.5}) for t in range(1, 5)])
    curves = [curve("fr", "FR", "sell", 20, 100), curve("be", "BE", "sell", 21, 900), curve("de", "DE", "buy", 90, 900)]
    running.client("nemo:aurora").bid(IDA3, Orders(curves=curves))
    for nemo in ("borealis", "cirrus"):
        running.client(f"nemo:{nemo}").bid(IDA3)
    running.advance(at("10:00"))
    flows = {
        series.id: series.values[0] / 10 for series in running.client().auction_result(IDA3).flows if series.values[0]
    }
    assert (filled(running, "aurora"), flows) == (
        {"fr": 100, "be": 50, "de": 150},
        {"DE-FR": -130, "BE-FR": 30, "BE-NL": 20, "DE-NL": -20},
    )


@pytest.fixture
def solving():
    """The machines alone, with the auction closed and nobody solving it."""
    import msgspec

    world = World(random.Random(1), read_market("sample"), at("09:00"))
    declare(world)
    for nemo, curves in (
        ("aurora", [curve("s", "FR", "sell", 20, 500)]),
        ("cirrus", [curve("d", "DE", "buy", 90, 80)]),
        ("borealis", []),
    ):
        bids = pb.Bids(auction=IDA3, orders_json=msgspec.json.encode(Orders(curves=curves)))
        world.send("auctions", Event(bids=bids, caller=f"nemo:{nemo}"))
    world.now_ns = at("10:00")
    world.tick_those_due()
    world.settle()
    return world


def published(world):
    return Counter(
        event.WhichOneof("kind") for timed in world.source().timeline("public") for event in timed.record.events
    )["auction_result"]


def test_an_invalid_solution_is_not_published_and_the_first_valid_one_wins(solving):
    good = solve_again(solving.machine("auctions"), IDA3)
    wrong_price, unbalanced = Event(solution=good), Event(solution=good)
    wrong_price.solution.result_json = good.result_json.replace(b'"FR":[', b'"FR":[900,', 1)
    unbalanced.solution.fills[0].quantities_tenths[0] += 1
    solving.send("auctions", wrong_price, unbalanced)
    solving.settle()
    assert (published(solving), len(solving.machine("auctions").auctions[IDA3].notes)) == (0, 2)
    solving.send("auctions", Event(solution=good), Event(solution=good))
    solving.settle()
    assert published(solving) == 1


def test_capacity_that_is_cut_during_the_solve_makes_it_solve_again(solving):
    stale = solve_again(solving.machine("auctions"), IDA3)
    solving.send("allocator", *(Event(capacity=capacity(border, NOON, 60, 5, 5)) for border in ("DE-FR", "BE-FR")))
    solving.send("auctions", Event(solution=stale))
    solving.settle()
    assert published(solving) == 0
    fresh = solve_again(solving.machine("auctions"), IDA3)
    solving.send("auctions", Event(solution=fresh))
    solving.settle()
    assert (published(solving), [list(fill.quantities_tenths) for fill in fresh.fills]) == (1, [[100], [100]])
