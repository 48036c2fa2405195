"""Separate processes on real Kafka."""

import asyncio
import json
import re
import signal
import urllib.request
from contextlib import closing

import pytest

from cluster import SERVICES, Cluster
from load import write_busy_market
from support import (
    CONTINUOUS_CASES,
    Trader,
    assert_as_expected,
    eventually,
    expected_of,
    fresh_prefix,
    read_json,
    tieline,
)
from tieline.cli.sources import open_source
from tieline.client import Client
from tieline.log import topics
from tieline.log.kafka import Broker, KafkaLog


@pytest.mark.parametrize("scenario", CONTINUOUS_CASES, ids=lambda path: path.stem)
def test_worked_case(cli, kafka, tmp_path, scenario):
    assert (
        cli(
            "continuous", "run", scenario, "-o", tmp_path / "r.json", "--through-services", "--kafka", kafka.servers
        ).status
        == 0
    )
    assert_as_expected(read_json(tmp_path / "r.json"), scenario)


def test_real_order_book(cli, kafka, shared, referee, tmp_path):
    case, options = (
        shared / "data/italy-01-curves.json.gz",
        ["--through-services", "--kafka", kafka.servers, "--data", tmp_path / "d"],
    )
    assert cli("auction", "clear", case, "-o", tmp_path / "r.json", *options).status == 0
    assert referee(read_json(case), read_json(tmp_path / "r.json"), expected_of(case)) == []
    assert "1 auction results" in cli("replay", "verify", tmp_path / "d").out


def test_topics_are_created_and_checked(cli, kafka, monkeypatch):
    from confluent_kafka.admin import AdminClient, NewTopic

    monkeypatch.setenv("TIELINE_TOPIC_PREFIX", prefix := fresh_prefix())
    admin = AdminClient({"bootstrap.servers": kafka.servers})
    admin.create_topics([NewTopic(f"{prefix}.allocator", 2, 1)])[f"{prefix}.allocator"].result()
    assert f"{prefix}.public: is missing" in cli("topics", "--kafka", kafka.servers, "--check").out
    ran = cli("topics", "--kafka", kafka.servers)
    assert ran.status == 1 and all(line.startswith(f"{prefix}.allocator: ") for line in ran.out.splitlines())
    assert all(words in ran.out for words in ("2 partitions", "message.timestamp.type is CreateTime", "retention.ms"))
    acls = [line for line in cli("topics", "--acls").out.splitlines() if "gateway-cirrus" in line]
    assert f"--topic {prefix}.nemo.cirrus" in acls[0] and "aurora" not in "".join(acls)


@pytest.fixture
def busy(tmp_path):
    """Starts a cluster on a broker, and gives it with a trader that has not begun."""
    market = write_busy_market(tmp_path / "market.json", "sample")

    def start(kafka):
        cluster = Cluster(tmp_path / "cluster", kafka.servers, str(tmp_path / "market.json"), fresh_prefix())
        return cluster, Trader(lambda: Client.local(cluster.folder, "nemo:aurora"), market, batches=20_000)

    return start


def wait_for_faust(cluster):
    """Until market data's records come by way of the agent, and not by its catching up."""

    def streamed():
        text = urllib.request.urlopen(f"http://127.0.0.1:{cluster.ports['marketdata']['metrics_port']}/metrics").read()
        return float(re.search(rb"(?m)^tieline_streamed_records_total (\S+)", text)[1])

    before = streamed()
    eventually(lambda: streamed() > before + 10, 120)


def assert_all_is_well(cluster, trader):
    trader.assert_nothing_lost_or_doubled()
    with open_source(cluster.address) as source, Client.local(cluster.folder) as anyone:
        trades = [
            event.trade
            for timed in source.timeline("public")
            for event in timed.record.events
            if event.HasField("trade")
        ]
        volume = sum(trade.quantity_tenths for trade in trades if "DE" in (trade.buy_zone, trade.sell_zone))
        assert any(trade.routes for trade in trades)
        eventually(lambda: sum(ticker.volume_tenths for ticker in anyone.tickers("DE")) == volume)
    assert {cluster.stop(name) for name in list(cluster.processes)[::-1]} == {0}
    assert json.loads(tieline("replay", "verify", cluster.address, "--json").stdout)["trades"] == len(trades)


def test_each_service_is_killed_in_turn_and_then_the_only_broker(local_kafka, busy, tmp_path):
    with local_kafka(tmp_path / "kafka") as kafka:
        cluster, trader = busy(kafka)
        with cluster:
            cluster.start(*SERVICES)
            with trader:
                for name in SERVICES:
                    trader.wait_for_trading()
                    cluster.stop(name, signal.SIGKILL)
                    cluster.start(name)
                trader.wait_for_trading()
                kafka.kill(0)
                eventually(lambda: "RESOURCE_EXHAUSTED" in trader.errors)
                kafka.start(0)
                trader.wait_for_trading()
                wait_for_faust(cluster)
            assert_all_is_well(cluster, trader)


def test_one_broker_of_three_is_killed(local_kafka, busy, tmp_path):
    with local_kafka(tmp_path / "kafka", brokers=3) as kafka:
        cluster, trader = busy(kafka)
        with cluster:
            cluster.start(*SERVICES)
            with trader:
                trader.wait_for_trading(30)
                kafka.kill(1)
                trader.wait_for_trading(30)
            assert_all_is_well(cluster, trader)


def test_standbys_take_over_zones_move_and_market_data_rebalances(kafka, busy):
    cluster, trader = busy(kafka)
    with cluster:
        cluster.start("marketdata-first")
        cluster.start(*SERVICES, "allocator-standby", "shard-standby", "coordinator-standby")
        with trader:
            for name in ("allocator", "shard", "coordinator", "marketdata-first"):
                trader.wait_for_trading()
                cluster.stop(name, signal.SIGKILL)
            trader.wait_for_trading()
            cluster.start("shard-west", zones="FR,BE")
            cluster.start("shard-rest", zones="DE,NL,DK1,NO2")
            assert cluster.stop("shard-standby") == 0
            trader.wait_for_trading()
            wait_for_faust(cluster)
        assert not trader.errors
        with closing(KafkaLog(Broker(kafka.servers, cluster.address.rpartition("/")[2]))) as log:
            eventually(lambda: log.span(topics.TICKERS))
        assert_all_is_well(cluster, trader)


@pytest.mark.parametrize(("service", "log"), [("allocator", "allocator"), ("marketdata", "public")])
def test_a_record_that_cannot_be_read_stops_its_service(kafka, busy, service, log):
    cluster, _ = busy(kafka)
    with cluster:
        cluster.start(service)
        with closing(KafkaLog(Broker(kafka.servers, cluster.address.rpartition("/")[2]))) as writer:
            writer.append(log, b"\xff garbage")
            asyncio.run(writer.durable())
        for _ in ("running", "started again"):
            assert cluster.processes[service].wait(60) == 1
            assert (
                f"log {log}, position 1: this is not a Tieline record"
                in cluster.journal(service).read_text().splitlines()[-1]
            )
            cluster.start(service, wait=False)
