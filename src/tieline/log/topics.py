"""The Kafka topics that a market needs, their settings, and who may use them."""

from typing import Any, NamedTuple

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AdminClient, ConfigResource, NewTopic  # type: ignore[attr-defined]

from tieline.files.output import escaped
from tieline.log import names
from tieline.log.kafka import MAX_MESSAGE_BYTES, PATIENCE_SECONDS, Broker
from tieline.log.snapshots import snapshot_log
from tieline.market.declaration import Market

TICKERS = "tickers"
"""Market data's output: the latest ticker of each zone and contract."""
_WEEK_MS = 7 * 86_400_000


def settings(name: str, replication: int) -> dict[str, str]:
    """Logs are kept for ever, since they are the record of the market. Old snapshots may go."""
    common = {
        "message.timestamp.type": "LogAppendTime",
        "max.message.bytes": str(MAX_MESSAGE_BYTES),
        "min.insync.replicas": str(replication // 2 + 1),
        "unclean.leader.election.enable": "false",
    }
    if name == TICKERS:
        return common | {"cleanup.policy": "compact,delete", "retention.ms": str(_WEEK_MS)}
    kept_ms = _WEEK_MS if name.startswith(snapshot_log("")) else -1
    return common | {"cleanup.policy": "delete", "retention.ms": str(kept_ms), "retention.bytes": "-1"}


def needed(market: Market) -> list[str]:
    logs = names.all_logs(market)
    return [*logs, *map(snapshot_log, logs), names.MARKETS, TICKERS]


def create(broker: Broker, logs: list[str], replication: int | None = None) -> list[str]:
    """Creates the topics that are missing, and gives their names. Three replicas where there is room."""
    admin = AdminClient(broker.config())
    try:
        cluster = admin.list_topics(timeout=PATIENCE_SECONDS)
        copies = replication or min(3, len(cluster.brokers))
        missing = [name for name in logs if broker.topic(name) not in cluster.topics]
        wanted = [NewTopic(broker.topic(name), 1, copies, config=settings(name, copies)) for name in missing]
        for future in admin.create_topics(wanted, operation_timeout=60).values() if wanted else ():
            error = future.exception()
            if isinstance(error, KafkaException) and error.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:
                raise error
    except KafkaException as error:
        raise broker.unreachable(error) from None
    return missing


def check(broker: Broker, logs: list[str], replication: int | None = None) -> list[str]:
    """One sentence for each thing that is not as it must be."""
    admin = AdminClient(broker.config())
    try:
        cluster = admin.list_topics(timeout=PATIENCE_SECONDS)
        present = {name: cluster.topics[broker.topic(name)] for name in logs if broker.topic(name) in cluster.topics}
        faults = [f"{broker.topic(name)}: is missing" for name in logs if name not in present]
        resources = [ConfigResource("topic", broker.topic(name)) for name in present]
        described: dict[Any, Any] = admin.describe_configs(resources) if resources else {}
        for (name, topic), resource in zip(present.items(), resources, strict=True):
            copies, least = len(topic.partitions[0].replicas), replication or min(3, len(cluster.brokers))
            if len(topic.partitions) != 1:
                faults.append(f"{topic.topic}: has {len(topic.partitions)} partitions; a log is one ordered partition")
            if copies < least:
                faults.append(f"{topic.topic}: has {copies} replicas, not {least}")
            found = described[resource].result(PATIENCE_SECONDS)
            for key, value in settings(name, copies).items():
                if found[key].value != value:
                    faults.append(f"{topic.topic}: {key} is {found[key].value}, not {value}")
    except KafkaException as error:
        raise broker.unreachable(error) from None
    return faults


class Access(NamedTuple):
    reads: list[str]
    writes: list[str]


def access(market: Market) -> dict[str, Access]:
    """What each service's Kafka user needs. A service also appends ticks and requests to its own log."""
    zones = [names.zone_log(zone.id) for zone in market.zones]
    nemos = [names.nemo_log(nemo.id) for nemo in market.nemos]

    def folding(own: list[str], outputs: list[str]) -> Access:
        snapshots = [snapshot_log(name) for name in own]
        return Access([*own, *snapshots], [*snapshots, *outputs])

    gateways = {
        f"gateway-{escaped(nemo.id)}": folding(
            [names.nemo_log(nemo.id)],
            [*sorted({names.zone_log(hub.zone) for hub in nemo.hubs}), names.AUCTIONS],
        )
        for nemo in market.nemos
    }
    return gateways | {
        "shard": folding(zones, [*zones, names.ALLOCATOR, *nemos, names.PUBLIC]),
        "allocator": folding([names.ALLOCATOR], [names.ALLOCATOR, *zones, names.AUCTIONS, names.PUBLIC]),
        "coordinator": folding([names.AUCTIONS], [names.AUCTIONS, names.ALLOCATOR, *nemos, names.PUBLIC]),
        "marketdata": folding([names.PUBLIC], [TICKERS]),
    }
