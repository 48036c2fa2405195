"""The log on Apache Kafka: one topic of one partition for each name, stamped by the broker."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import AsyncGenerator, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

from confluent_kafka import Consumer, KafkaError, KafkaException, Message, Producer, TopicPartition

from tieline.errors import BadInput, Failure
from tieline.log.interface import MAX_RECORD_BYTES, Entry, Log, Outage

MAX_MESSAGE_BYTES = MAX_RECORD_BYTES + (1 << 20)
PATIENCE_SECONDS = 15.0
_CONGESTED_BYTES = 32 << 20
_CONGESTED_SECONDS = 2.0
_PERMANENT = (
    KafkaError._AUTO_OFFSET_RESET,
    KafkaError._BAD_MSG,
    KafkaError._BAD_COMPRESSION,
    KafkaError.OFFSET_OUT_OF_RANGE,
    KafkaError.TOPIC_AUTHORIZATION_FAILED,
)


class _Hush(logging.Filter):
    """librdkafka reports every attempt to reconnect. One line of a kind every few seconds is enough."""

    def __init__(self) -> None:
        super().__init__()
        self._next: dict[str, float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        kind, now = record.getMessage().partition(" ")[0], time.monotonic()
        if "enable.gapless.guarantee" in record.getMessage() or kind == "GETPID" or now < self._next.get(kind, 0):
            return False
        self._next[kind] = now + 5
        return True


_logger = logging.getLogger("tieline.kafka")
_logger.addFilter(_Hush())


@dataclass(frozen=True)
class Broker:
    servers: str
    prefix: str = "tieline"
    """Stands before every topic's name, so that markets can share a cluster."""
    properties: Mapping[str, str] = field(default_factory=dict, repr=False)
    """librdkafka's own settings, such as `security.protocol` and `sasl.password`."""

    def topic(self, name: str) -> str:
        return f"{self.prefix}.{name}"

    def config(self, **settings: object) -> dict[str, Any]:
        """Underscores in the keywords stand for dots."""
        return {
            "bootstrap.servers": self.servers,
            "logger": _logger,
            "socket.nagle.disable": True,
            "reconnect.backoff.max.ms": 500,
            "message.max.bytes": MAX_MESSAGE_BYTES,
            **self.properties,
            **{key.replace("_", "."): value for key, value in settings.items()},
        }

    def unreachable(self, error: KafkaException) -> Outage:
        return Outage(f"Kafka at {self.servers}: {error.args[0].str()}")


class KafkaLog(Log):
    def __init__(self, broker: Broker) -> None:
        self.broker = broker
        try:
            # Retries never end, because a record that was given up would leave a gap in a sequence.
            self._producer = Producer(
                broker.config(
                    enable_idempotence=True,
                    enable_gapless_guarantee=True,
                    acks="all",
                    message_timeout_ms=0,
                    linger_ms=1,
                    queue_buffering_max_kbytes=512 << 10,
                    queue_buffering_max_messages=1_000_000,
                )
            )
        except KafkaException as error:
            raise BadInput(f"kafka: {error.args[0].str()}") from None
        self._probe = self._consumer()
        self._unconfirmed: dict[str, deque[float]] = {}
        """For each log, when each record that the broker has not confirmed was appended."""
        self._unconfirmed_bytes = 0
        self._appended: dict[str, int] = {}
        self._ends: dict[str, int] = {}
        self._lost: Failure | None = None

    def _consumer(self) -> Consumer:
        """Positions come from snapshots, never from a consumer group."""
        return Consumer(
            self.broker.config(
                group_id=f"{self.broker.prefix}.reader",
                enable_auto_commit=False,
                auto_offset_reset="error",
                check_crcs=True,
                fetch_wait_max_ms=100,
                fetch_queue_backoff_ms=10,
                fetch_error_backoff_ms=50,
                fetch_max_bytes=MAX_MESSAGE_BYTES,
                receive_message_max_bytes=2 * MAX_MESSAGE_BYTES,
                queued_max_messages_kbytes=16 << 10,
            )
        )

    def _name(self, message: Message) -> str:
        return (message.topic() or "")[len(self.broker.prefix) + 1 :]

    def names(self) -> list[str]:
        try:
            topics = self._probe.list_topics(timeout=PATIENCE_SECONDS).topics
        except KafkaException as error:
            raise self.broker.unreachable(error) from None
        start = self.broker.topic("")
        return sorted(topic.removeprefix(start) for topic in topics if topic.startswith(start))

    def append(self, name: str, payload: bytes) -> None:
        try:
            self._producer.produce(self.broker.topic(name), payload, partition=0, on_delivery=self._delivered)
        except (KafkaException, BufferError) as error:
            raise Failure(f"log {name}: Kafka did not take a record of {len(payload)} bytes: {error}") from None
        self._unconfirmed.setdefault(name, deque()).append(time.monotonic())
        self._appended[name] = self._appended.get(name, 0) + 1
        self._unconfirmed_bytes += len(payload)

    def _delivered(self, error: KafkaError | None, message: Message) -> None:
        name = self._name(message)
        self._unconfirmed[name].popleft()
        self._unconfirmed_bytes -= len(message)
        if error is not None:
            self._lost = Failure(f"log {name}: Kafka refused a record: {error.str()}")
        else:
            self._ends[name] = max(self._ends.get(name, 0), (message.offset() or 0) + 1)

    def _serve_confirmations(self) -> None:
        try:
            self._producer.poll(0)
        except KafkaException as error:
            self._lost = self.broker.unreachable(error)
        if self._lost is not None:
            raise self._lost

    async def durable(self) -> None:
        for name, count in list(self._appended.items()):
            self._serve_confirmations()
            while self._appended[name] - len(self._unconfirmed[name]) < count:
                await asyncio.sleep(0.002)
                self._serve_confirmations()

    def congested(self) -> bool:
        self._serve_confirmations()
        oldest = min((times[0] for times in self._unconfirmed.values() if times), default=None)
        stalled = oldest is not None and time.monotonic() - oldest > _CONGESTED_SECONDS
        return stalled or self._unconfirmed_bytes > _CONGESTED_BYTES

    def written(self) -> dict[str, int] | None:
        self._serve_confirmations()
        return None if any(self._unconfirmed.values()) else self._ends

    def span(self, name: str) -> range:
        partition, deadline = TopicPartition(self.broker.topic(name), 0), time.monotonic() + PATIENCE_SECONDS
        while True:
            try:
                return range(*self._probe.get_watermark_offsets(partition, timeout=PATIENCE_SECONDS))
            except KafkaException as error:  # a topic that is new, or between leaders, answers a moment later
                if time.monotonic() > deadline:
                    raise Outage(f"log {name}: {self.broker.unreachable(error)}") from None
                time.sleep(0.05)

    def _assigned(self, positions: dict[str, int]) -> Consumer:
        consumer = self._consumer()
        consumer.assign([TopicPartition(self.broker.topic(name), 0, at) for name, at in positions.items()])
        return consumer

    def _fetch(self, consumer: Consumer, positions: dict[str, int], seconds: float) -> list[Entry]:
        """`consume` waits for a full batch, so only the first message is waited for."""
        first = consumer.poll(seconds)
        entries = []
        for message in [] if first is None else [first, *consumer.consume(1000, 0)]:
            name, error = self._name(message), message.error()
            if error is None:
                positions[name] = (message.offset() or 0) + 1
                entries.append(
                    Entry(name, positions[name] - 1, message.timestamp()[1] * 1_000_000, message.value() or b"")
                )
            elif error.fatal() or error.code() in _PERMANENT:
                raise Failure(f"log {name}, position {positions.get(name)}: cannot be read: {error.str()}")
            else:
                _logger.warning("log %s: %s", name, error.str())
        return entries

    def read(self, name: str, position: int = 0) -> Iterator[Entry]:
        span, positions = self.span(name), {name: position}
        if not span.start <= position <= span.stop:
            raise Failure(f"log {name}: position {position} is missing; it has {span.start} to {span.stop - 1}")
        if position == span.stop:
            return
        with closing(self._assigned(positions)) as consumer:
            heard = time.monotonic()
            while positions[name] < span.stop:
                if entries := self._fetch(consumer, positions, 1.0):
                    yield from (entry for entry in entries if entry.position < span.stop)
                    heard = time.monotonic()
                elif time.monotonic() > heard + PATIENCE_SECONDS:
                    raise Outage(f"log {name}, position {positions[name]}: Kafka at {self.broker.servers} is silent")

    async def follow(self, positions: dict[str, int]) -> AsyncGenerator[list[Entry], None]:
        positions, loop = positions.copy(), asyncio.get_running_loop()
        with closing(self._assigned(positions)) as consumer, ThreadPoolExecutor(1) as waiter:
            while True:
                self._serve_confirmations()
                yield await loop.run_in_executor(waiter, self._fetch, consumer, positions, 0.05)

    def close(self) -> None:
        if self._producer.flush(5):
            self._producer.purge()
        self._probe.close()
