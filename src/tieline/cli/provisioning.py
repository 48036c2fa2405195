"""Readies a Kafka cluster for a market."""

import asyncio
from contextlib import closing

from tieline.cli.terminal import say
from tieline.log import topics
from tieline.log.kafka import Broker, KafkaLog
from tieline.market.declaration import Market
from tieline.service.clock import Clock
from tieline.service.declaring import declare


def provision(broker: Broker, market: Market, replication: int | None, only_check: bool) -> bool:
    """False if a topic is not as it must be. Then the market is not declared."""
    needed = topics.needed(market)
    created = [] if only_check else topics.create(broker, needed, replication)
    faults = topics.check(broker, needed, replication)
    for fault in faults:
        say(fault, "red")
    if faults:
        return False
    say(f"# {len(needed)} topics are as they must be; {len(created)} are new.")
    if not only_check:
        with closing(KafkaLog(broker)) as log:
            say(
                f"# The market {'is now' if asyncio.run(declare(log, market, Clock())) else 'was already'} "
                "declared in them."
            )
    return True


def print_acls(broker: Broker, market: Market) -> None:
    say("# Arguments of kafka-acls.sh, for each service's user:")
    for user, access in topics.access(market).items():
        principal = f"--add --allow-principal User:{broker.prefix}-{user}"
        for operation, logs in (("Read", access.reads), ("Write", access.writes)):
            say(f"{principal} --operation {operation} {' '.join(f'--topic {broker.topic(name)}' for name in logs)}")
        say(f"{principal} --operation Read --group {broker.prefix}. --resource-pattern-type prefixed")
