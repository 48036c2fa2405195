"""One suite for both logs."""

import asyncio
import time
from contextlib import aclosing, closing

import pytest

from support import fresh_prefix
from tieline.errors import Failure
from tieline.log import topics
from tieline.log.files import FileLog
from tieline.log.kafka import Broker, KafkaLog
from tieline.log.runner import snapshot_of
from tieline.log.snapshots import LogSnapshots


@pytest.fixture(params=["files", "kafka"])
def open_log(request, tmp_path):
    if request.param == "files":
        return lambda: closing(FileLog(tmp_path, segment_bytes=2000))
    broker = Broker(request.getfixturevalue("kafka").servers, fresh_prefix())
    topics.create(broker, ["a", "b", "snapshots.a"])
    return lambda: closing(KafkaLog(broker))


def fill(log, name, payloads):
    for payload in payloads:
        log.append(name, payload)
    asyncio.run(log.durable())


def test_records_keep_their_order_and_outlive_the_writer(open_log):
    payloads = [b"%d" % number * 20 for number in range(300)]
    with open_log() as log:
        for start in range(0, 300, 30):
            fill(log, "a", payloads[start : start + 30])
        fill(log, "b", [b"other"])
        assert log.written() == {"a": 300, "b": 1} and not log.congested()
    with open_log() as log:
        assert [(entry.position, entry.payload) for entry in log.read("a")] == list(enumerate(payloads))
        assert [entry.payload for entry in log.read("a", 298)] == payloads[298:]
        assert (log.span("a"), list(log.read("a", 300))) == (range(300), [])
        assert {"a", "b"} <= set(log.names())


def test_the_log_stamps_the_time(open_log):
    with open_log() as log:
        before = time.time_ns()
        fill(log, "a", [b"x"])
        assert before - 10**6 <= next(log.read("a")).timestamp_ns <= time.time_ns()


def test_a_position_past_the_end_is_an_error(open_log):
    with open_log() as log, pytest.raises(Failure, match="log a: position 5 is missing"):
        list(log.read("a", 5))


def test_a_follower_gets_old_and_new_records(open_log):
    async def follow(log):
        seen = []
        async with asyncio.timeout(60), aclosing(log.follow({"a": 1, "b": 0})) as batches:
            async for batch in batches:
                seen += [(entry.log, entry.payload) for entry in batch]
                if ("a", b"old") in [(entry.log, entry.payload) for entry in batch]:
                    log.append("b", b"new")
                if len(seen) == 2:
                    break
        return seen

    with open_log() as log:
        fill(log, "a", [b"passed over", b"old"])
        assert asyncio.run(follow(log)) == [("a", b"old"), ("b", b"new")]


def test_a_record_of_20_megabytes(open_log):
    with open_log() as log:
        fill(log, "a", [bytes(20 << 20)])
        assert len(next(log.read("a")).payload) == 20 << 20


def test_snapshots_in_a_log_come_newest_first_past_a_damaged_one(open_log):
    with open_log() as log:
        snapshots = LogSnapshots(log)
        for position in range(5):
            snapshots.save(snapshot_of("a", position, 0, b"state"))
        fill(log, "snapshots.a", [b"damaged"])
        assert [snapshot.position for snapshot in snapshots.newest_first("a")] == [4, 3, 2, 1, 0]
