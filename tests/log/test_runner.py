import msgspec
import pytest

from tieline.cli.machines import machine_for
from tieline.files.markets import read_market
from tieline.log import names
from tieline.log.interface import Entry
from tieline.log.runner import Runner, Unreadable, parse, record_of
from tieline.v1.events_pb2 import Declaration, Event, Outcome, Record
from tieline.v1.trading_pb2 import ExecutionReport


def fold(runner, record, timestamp_ns=0):
    entry = Entry(
        runner.log, runner.position, timestamp_ns, record if isinstance(record, bytes) else record.SerializeToString()
    )
    return runner.fold(entry, parse(entry))


@pytest.fixture
def runner():
    runner = Runner("nemo.aurora", machine_for)
    fold(runner, record_of([Event(declaration=Declaration(market_json=msgspec.json.encode(read_market("sample"))))]))
    return runner


def report(sequence):
    return Record(
        format_version=1,
        source="zone.DE",
        sequence=sequence,
        events=[Event(outcome=Outcome(executions=[ExecutionReport()]))],
    )


def test_what_was_seen_is_dropped(runner):
    assert [fold(runner, report(sequence)) is not None for sequence in (1, 2, 1, 2, 3)] == [
        True,
        True,
        False,
        False,
        True,
    ]
    assert runner.machine.sequence == 3


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        (report(2), "record 1 from zone.DE is missing"),
        (b"\xff\xff", "this is not a Tieline record"),
        (Record(format_version=2), "format version 2"),
        (record_of([Event(booked="x")]), "holds what does not belong in this log"),
    ],
)
def test_an_unreadable_record_stops_the_fold_and_names_its_position(runner, record, cause):
    with pytest.raises(Unreadable, match=f"log nemo.aurora, position 1: {cause}"):
        fold(runner, record)


def test_time_is_the_logs_and_never_goes_back(runner):
    for timestamp_ns, sent_ns, expected in ((50, 0, 50), (40, 0, 50), (60, 70, 70)):
        fold(runner, record_of([], sent_ns), timestamp_ns)
        assert runner.now_ns == expected


def test_a_snapshot_restores_the_same_state(runner):
    fold(runner, report(1))
    restored = Runner(runner.log, machine_for)
    restored.restore(runner.snapshot())
    assert (restored.state_hash(), restored.position, fold(restored, report(1))) == (runner.state_hash(), 2, None)


@pytest.mark.parametrize("zone", ["DE", "<b>x</b>", "a_5f", "Øst.1"])
def test_any_zone_has_a_log_name_of_its_own(zone):
    assert names.owner_of(names.zone_log(zone)) == zone
    assert names.zone_log(zone).replace("_", "").replace(".", "", 1).isalnum()
