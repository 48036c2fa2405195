import grpc
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from support import eventually
from tieline.client import Refused, capacity, contract, order
from tieline.files.markets import read_market
from tieline.market.calendar import parse_time
from tieline.market.currency import limit_in_euros, price_in_local
from tieline.market.declaration import Limits
from tieline.service.messages import levels_of
from tieline.v1 import trading_pb2 as pb
from tieline_gateway import feed

START = "2026-06-10T18:00+02:00"


def sell(name, price=50, mw=10, start=START, **terms):
    return order(name, "sell", start, 60, price, mw, **terms)


def buy(name, price=50, mw=10, start=START, **terms):
    return order(name, "buy", start, 60, price, mw, **terms)


def updates_of(client, after=0):
    stream = client.updates(after)
    updates = list(stream.up_to(client.hubs().sequence))
    stream.close()
    return updates


def story(client, name):
    reports = (report for update in updates_of(client) for report in update.executions if report.order_id == name)
    return [(pb.Change.Name(report.change)[7:], report.remaining_tenths / 10) for report in reports]


def test_every_change_of_an_order_has_its_report(running):
    aurora, cirrus = running.client("nemo:aurora"), running.client("nemo:cirrus")
    aurora.submit("aurora-FR", sell("ice", mw=12, peak=4, until="2026-06-10T13:00+02:00"))
    cirrus.submit("cirrus-DE", buy("b", mw=4))
    aurora.modify("aurora-FR", "ice", quantity=6)
    aurora.operate([pb.Operation(hub="aurora-FR", deactivate="ice")])
    cirrus.submit("cirrus-DE", buy("ioc", execution="IOC"))
    answers = aurora.operate([pb.Operation(hub="aurora-FR", reactivate="ice")] * 2)
    running.advance(parse_time("2026-06-10T13:00+02:00"))
    assert [answer.reason for answer in answers] == [0, pb.REASON_WRONG_STATE]
    assert story(cirrus, "ioc") == [("ACCEPTED", 10), ("KILLED", 0)]
    assert story(aurora, "ice") == [
        *(("ACCEPTED", 12), ("TRADED", 8), ("REFRESHED", 8), ("MODIFIED", 6)),
        *(("DEACTIVATED", 6), ("REACTIVATED", 6), ("EXPIRED", 0)),
    ]


def test_a_retry_gets_the_first_answer_and_a_clash_is_refused(running):
    aurora = running.client("nemo:aurora")
    answers = [aurora.submit("aurora-FR", message) for message in (sell("s"), sell("s"), sell("s", price=51))]
    assert [(a.reason, a.repeated) for a in answers] == [(0, False), (0, True), (pb.REASON_DUPLICATE_ID, False)]
    assert running.client("nemo:cirrus").submit("cirrus-FR", sell("s")).reason == 0
    assert len(aurora.orders("FR")) == 1


def test_cancel_all_by_contract_and_by_hub(running):
    aurora, cirrus, held = running.client("nemo:aurora"), running.client("nemo:cirrus"), "2026-06-10T13:00+02:00"
    cirrus.submit("cirrus-FR", sell("theirs"))
    for message in (sell("a"), sell("b", start=held), sell("c", start="2026-06-10T19:00+02:00")):
        aurora.submit("aurora-FR", message)
    aurora.operate([pb.Operation(hub="aurora-FR", cancel_all=pb.CancelAll(contract=contract(START, 60)))])
    assert [each.order.id for each in aurora.orders("FR")] == ["b", "c"]
    aurora.operate([pb.Operation(hub="aurora-FR", cancel_all=pb.CancelAll())])
    assert [each.order.id for each in running.client("operator").orders("FR")] == ["theirs"]


def test_cancel_on_disconnect(running):
    aurora = running.client("nemo:aurora")
    stream = aurora.updates(cancel_on_disconnect=["aurora-FR"])
    aurora.submit("aurora-FR", sell("goes"))
    aurora.submit("aurora-DE", sell("stays"))
    stream.close()
    eventually(lambda: not aurora.orders("FR"))
    assert len(aurora.orders("DE")) == 1


@pytest.mark.parametrize("recent_bytes", [1 << 20, 100], ids=["from memory", "from the log"])
def test_a_stream_resumes_without_loss(running, monkeypatch, recent_bytes):
    monkeypatch.setattr(feed, "RECENT_BYTES", recent_bytes)
    aurora = running.client("nemo:aurora")
    for number in range(1, 21):
        aurora.submit("aurora-FR", sell(f"s{number}"))
    updates = updates_of(aurora, after=7)
    assert [report.order_id for update in updates for report in update.executions] == [f"s{n}" for n in range(8, 21)]
    assert [update.first_sequence for update in updates] == [8, *(update.sequence + 1 for update in updates[:-1])]


def test_a_reader_that_never_reads_holds_nobody_up(running):
    aurora = running.client("nemo:aurora")
    idle = aurora.updates()
    for batch in range(15):
        orders = [sell(f"{batch}-{number}".ljust(100, ".")) for number in range(1000)]
        assert not any(
            answer.reason for answer in aurora.operate(pb.Operation(hub="aurora-FR", submit=each) for each in orders)
        )
    assert sum(len(update.executions) for update in idle.up_to(aurora.hubs().sequence)) == 15_000
    assert len(aurora.orders("FR")) == 15_000


def test_a_watched_view_is_a_snapshot_and_numbered_deltas(running):
    aurora, cirrus = running.client("nemo:aurora"), running.client("nemo:cirrus")
    aurora.submit("aurora-FR", sell("first", 50, 10))
    cirrus.operate([pb.Operation(hub="cirrus-DE", watch=contract(START, 60))])
    aurora.submit("aurora-FR", sell("iceberg", 51, 30, peak=5))
    running.client("tso:westgrid").set_capacity(
        [capacity("DE-FR", START, 60, 0, 4), capacity("BE-FR", START, 60, 0, 0)]
    )
    running.advance(parse_time("2026-06-10T17:00+02:00"))
    deltas = [
        (view.number, view.snapshot, levels_of(view.levels)[1])
        for update in updates_of(cirrus)
        for view in update.views
    ]
    assert deltas == [
        (1, True, [(5000, 100)]),
        (2, False, [(5100, 50)]),
        (3, False, [(5000, 40), (5100, 0)]),
        (4, False, [(5000, 0)]),
    ]


def test_books_are_lent_until_cross_zonal_gate_closure(running):
    from tieline.v1.shard_pb2 import GetBookRequest, GetBookResponse

    aurora, request = running.client("nemo:aurora"), GetBookRequest(zone="FR", contract=contract(START, 60))
    aurora.submit("aurora-FR", sell("iceberg", mw=30, peak=5))
    for at, lent in (("16:59", True), ("17:00", False)):
        running.advance(parse_time(f"2026-06-10T{at}+02:00"))
        book = aurora._call("Shard", request, GetBookResponse)
        assert (book.lent, levels_of(book.levels)) == (lent, ([], [(5000, 50)]))
    assert aurora.contracts("FR")[0].contract == contract("2026-06-10T17:15+02:00", 15)


def test_products_are_offered_by_scheduling_area_and_hub(running):
    half_hour = order("h", "sell", START, 30, 50, 1)
    assert running.client("nemo:aurora").submit("aurora-DE", half_hour).reason == 0
    for hub in ("cirrus-DE", "cirrus-FR"):
        assert running.client("nemo:cirrus").submit(hub, half_hour).reason == pb.REASON_NO_SUCH_CONTRACT


def test_local_currency(running):
    borealis, operator = running.client("nemo:borealis"), running.client("operator")
    assert borealis.submit("borealis-NO2", buy("b", 577.77)).reason == pb.REASON_NO_EXCHANGE_RATE
    operator.set_exchange_rate("NOK", 11.5)
    running.settle()
    borealis.submit("borealis-NO2", buy("b", 577.77))
    operator.set_exchange_rate("NOK", 20)
    running.settle()
    borealis.modify("borealis-NO2", "b", price=577.8)
    borealis.submit("borealis-DK1", sell("s", 40))
    reports = [report for update in updates_of(borealis) for report in update.executions if report.order_id == "b"]
    assert (reports[-1].trade.price_cents, reports[-1].local_price_cents) == (5024, 57776)


@settings(derandomize=True, max_examples=300)
@given(st.integers(-(10**7), 10**7), st.integers(1, 10**9))
def test_rounding_never_takes_a_trade_past_the_limit(limit, rate):
    assert price_in_local(limit_in_euros(limit, rate, True), rate) <= limit
    assert price_in_local(limit_in_euros(limit, rate, False), rate) >= limit


def test_limits_refuse_at_once(start_market):
    limits = Limits(batch_operations=5, open_orders=3, operations_per_second=5)
    aurora = start_market(market=replace(read_market("sample"), limits=limits)).client("nemo:aurora")
    batch = [pb.Operation(hub="aurora-FR", submit=sell(f"s{number}")) for number in range(6)]
    with pytest.raises(Refused, match="INVALID_ARGUMENT: a batch may hold 5"):
        aurora.operate(batch)
    assert [answer.reason for answer in aurora.operate(batch[:5])] == [
        0,
        0,
        0,
        pb.REASON_LIMIT_REACHED,
        pb.REASON_LIMIT_REACHED,
    ]
    with pytest.raises(Refused, match="RESOURCE_EXHAUSTED: over the limit of 5 operations a second"):
        for _ in range(200):
            aurora.operate(batch[:5])
    with pytest.raises(Refused) as refused:
        aurora.submit("x" * (49 << 20), sell("huge"))
    assert refused.value.code is grpc.StatusCode.RESOURCE_EXHAUSTED


def test_no_message_can_stop_a_machine(running):
    """A record that a machine failed on would stop it for good, so every extreme value must be a refusal."""
    aurora, extremes = running.client("nemo:borealis"), st.sampled_from([0, 1, -1, 50, 2**63 - 1, -(2**63), -(1 << 60)])
    running.client("operator").set_exchange_rate("NOK", 0.000001)
    running.settle()
    contracts = st.builds(
        pb.Contract,
        start_ns=st.just(parse_time(START)) | extremes,
        minutes=st.sampled_from([0, 60, 120, 2**32 - 1]),
        block=st.booleans(),
    )
    ids, usual = st.sampled_from(["", "a", "b", "c", "\x1f", "x" * 200]), st.just(50) | extremes
    orders = st.builds(
        pb.Order,
        id=ids,
        side=st.integers(0, 3),
        contract=contracts,
        price_cents=usual,
        quantity_tenths=usual,
        execution=st.sampled_from([0, 0, 3, 9]),
        until_ns=st.just(0) | extremes,
        peak_tenths=st.none() | extremes,
        peak_delta_cents=st.just(0) | extremes,
    )
    kinds = {
        "submit": orders,
        "basket": st.builds(pb.Basket, orders=st.lists(orders, max_size=2)),
        "cancel": ids,
        "reactivate": ids,
        "modify": st.builds(
            pb.Modification, id=ids, price_cents=st.none() | extremes, quantity_tenths=st.none() | extremes
        ),
        "view": contracts,
        "watch": contracts,
        "cancel_all": st.builds(pb.CancelAll, contract=contracts),
        "ticket": st.just(1),
    }
    hubs = st.sampled_from(["borealis-NO2", "borealis-DE"])
    operations = st.one_of(st.builds(pb.Operation, hub=hubs, **{kind: values}) for kind, values in kinds.items())

    @settings(derandomize=True, max_examples=150, deadline=None)
    @given(st.lists(operations, max_size=20))
    def send(batch):
        assert len(aurora.operate(batch)) == len(batch)

    send()
    assert running.process.host.runner("zone.NO2").state_hash()


def test_market_data(running):
    aurora = running.client("nemo:aurora")
    for number, (at, price, mw) in enumerate(
        [("14:00", 40, 10), ("15:30", 50, 10), ("17:10", 60, 30), ("17:11", 70, 10), ("17:40", 90, 40)]
    ):
        running.advance(parse_time(f"2026-06-10T{at}+02:00"))
        aurora.submit("aurora-FR", sell(f"s{number}", price, mw))
        aurora.submit("aurora-FR", buy(f"b{number}", price, mw))
    running.settle()
    (ticker,) = running.client().tickers("FR")
    assert (ticker.last_cents, ticker.volume_tenths, ticker.vwap_cents, ticker.id1_cents, ticker.id3_cents) == (
        9000,
        1000,
        7000,
        6250,
        6000,
    )
    assert [(c.open_cents, c.high_cents, c.low_cents, c.close_cents, c.volume_tenths) for c in ticker.candles[2:3]] == [
        (6000, 7000, 6000, 7000, 400)
    ]
