"""Market data as a Faust app: an agent folds the public topic, and publishes tickers downstream.

Faust's committed offset says nothing about this process's state, which comes from a snapshot. So
the agent goes by the position of its own fold: it drops what lies before that, and reads a gap straight
from the log. That keeps the projections right after any restart or rebalance. The copy that the
group leaves without the partition keeps up in the same way.
"""

import asyncio
import logging
import ssl
from contextlib import suppress
from itertools import islice
from typing import Any

import faust
from confluent_kafka import ConsumerGroupState, KafkaException
from confluent_kafka.admin import AdminClient

from tieline.errors import BadInput, Failure
from tieline.log.interface import Entry, Outage
from tieline.log.kafka import MAX_MESSAGE_BYTES, Broker
from tieline.log.names import PUBLIC
from tieline.log.topics import TICKERS
from tieline.service import metrics
from tieline.service.host import Host
from tieline_marketdata.server import projections_of
from tieline_marketdata.tickers import Ticker

_QUIET_SECONDS = 1.0
_MOST_UNPUBLISHED = 20_000
"""The copy without the partition keeps this many tickers, to publish them if it takes over."""

_logger = logging.getLogger("tieline.marketdata")


def _credentials(broker: Broker) -> Any:
    """Faust's form of the librdkafka properties that the other services use."""
    properties = broker.properties
    protocol, context = properties.get("security.protocol", "plaintext").lower(), None
    if protocol.endswith("ssl"):
        context = ssl.create_default_context(cafile=properties.get("ssl.ca.location"))
        if "ssl.certificate.location" in properties:
            key, password = properties.get("ssl.key.location"), properties.get("ssl.key.password")
            context.load_cert_chain(properties["ssl.certificate.location"], key, password)
    if not protocol.startswith("sasl"):
        return context and faust.SSLCredentials(context)
    mechanism = properties.get("sasl.mechanism", properties.get("sasl.mechanisms", "PLAIN")).upper()
    if mechanism not in ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"):
        raise BadInput(f"kafka: sasl.mechanism: market data speaks PLAIN and SCRAM, not {mechanism}")
    user, secret = properties.get("sasl.username"), properties.get("sasl.password")
    return faust.SASLCredentials(username=user, password=secret, ssl_context=context, mechanism=mechanism)


class MarketDataApp:
    def __init__(self, host: Host, broker: Broker) -> None:
        self._host, self._broker, self._runner = host, broker, host.runner(PUBLIC)
        self._turn = asyncio.Lock()
        self._failed: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._unpublished: dict[str, Ticker] = {}
        self._admin = AdminClient(broker.config())
        self._app = self._new_app()

    def _new_app(self) -> Any:
        broker = self._broker
        app = faust.App(
            f"{broker.prefix}.marketdata",
            broker=[f"kafka://{server}" for server in broker.servers.split(",")],
            broker_credentials=_credentials(broker),
            broker_session_timeout=10,
            broker_heartbeat_interval=1,
            consumer_max_fetch_size=MAX_MESSAGE_BYTES,
            consumer_auto_offset_reset="latest",
            key_serializer="raw",
            value_serializer="raw",
            store="memory://",
            topic_allow_declare=False,
            topic_disable_leader=True,
            stream_recovery_delay=0,
            web_enabled=False,
            loop=asyncio.get_running_loop(),
        )
        self._tickers = app.topic(broker.topic(TICKERS))
        app.agent(app.topic(broker.topic(PUBLIC)), name="projections")(self._project)
        return app

    async def _project(self, stream: Any) -> None:
        async for event in stream.events():
            message = event.message
            entry = Entry(PUBLIC, message.offset, round(message.timestamp * 1000) * 1_000_000, message.value or b"")
            try:
                async with self._turn:
                    await self._read_up_to(entry.position)
                    if entry.position == self._runner.position:
                        self._fold(entry)
                        metrics.STREAMED.inc()
            except Failure as failure:  # Faust would restart the agent and pass over the record
                self._failed.set_exception(failure)
                await asyncio.Future()
            while self._unpublished:
                key, ticker = self._unpublished.popitem()
                await self._tickers.send(key=key.encode(), value=ticker.message().SerializeToString())

    def _fold(self, entry: Entry) -> None:
        self._host.fold(entry)
        self._host.keep_house()
        projections = projections_of(self._host)
        for ticker in projections.changed:
            start_ns, minutes, block = ticker.contract
            self._unpublished[f"{ticker.zone}/{start_ns}/{minutes}/{block:d}"] = ticker
        while len(self._unpublished) > _MOST_UNPUBLISHED:
            del self._unpublished[next(iter(self._unpublished))]

    async def _read_up_to(self, end: int) -> None:
        entries = islice(self._host.log.read(PUBLIC, self._runner.position), max(end - self._runner.position, 0))
        with suppress(Outage):  # the projections stand until the broker is back
            while self._runner.position < end and (batch := await asyncio.to_thread(list, islice(entries, 500))):
                for entry in batch:
                    self._fold(entry)

    async def _keep_up(self) -> None:
        """Fetches what has been in the log for a while and that the agent has not brought."""
        end = 0
        while True:
            async with self._turn:
                await self._read_up_to(end)
            self._host.keep_house()
            with suppress(Outage):
                end = (await asyncio.to_thread(self._host.log.span, PUBLIC)).stop
            await asyncio.sleep(_QUIET_SECONDS if self._host.ready.is_set() else 0.05)

    async def _keep_streaming(self) -> None:
        """Replaces an app that has stopped, or that rebalanced while a restarting broker hid the topic."""
        while True:
            try:
                await self._app.start()
                idle_checks = 0
                while not self._app.should_stop and idle_checks < 3:
                    await asyncio.sleep(2 * _QUIET_SECONDS)
                    idle = not self._app.consumer.assignment() and await asyncio.to_thread(self._nobody_streams)
                    idle_checks = idle_checks + 1 if idle else 0
            except Exception as error:
                _logger.warning("the Faust app did not start: %r", error)
            _logger.warning("the Faust app has stopped, and is started again")
            await self._stop_app()
            await asyncio.sleep(_QUIET_SECONDS)
            self._app = self._new_app()

    def _nobody_streams(self) -> bool:
        """Whether the group is at rest with no member holding the partition."""
        (asked,) = self._admin.describe_consumer_groups([self._app.conf.id], request_timeout=2).values()
        try:
            group = asked.result()
        except KafkaException:
            return False
        return group.state == ConsumerGroupState.STABLE and not any(
            m.assignment.topic_partitions for m in group.members
        )

    async def _stop_app(self) -> None:
        await asyncio.wait([asyncio.create_task(self._app.stop())], timeout=5)

    async def run(self) -> None:
        tasks = [asyncio.create_task(work) for work in (self._keep_up(), self._keep_streaming())]
        try:
            await asyncio.gather(*tasks, self._failed)
        finally:
            for task in tasks:
                task.cancel()
            await self._stop_app()
