"""Market data as a Faust app: an agent folds the public topic, and publishes tickers downstream.

Faust's committed offset says nothing about this process's state, which comes from a snapshot. So
the agent goes by the position of its own fold: it drops what lies before that, and reads a gap straight
from the log. That keeps the projections right after any restart or rebalance. The copy that the
group leaves without the partition keeps up in the same way.
"""

import asyncio
import ssl
from collections.abc import AsyncIterator
from itertools import islice
from typing import Any

import faust

from tieline.errors import BadInput, Failure
from tieline.log.interface import Entry
from tieline.log.kafka import MAX_MESSAGE_BYTES, Broker
from tieline.log.names import PUBLIC
from tieline.log.topics import TICKERS
from tieline.service.host import Host
from tieline_marketdata.server import projections_of

_QUIET_SECONDS = 1.0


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
        self._host, self._runner = host, host.runner(PUBLIC)
        self._turn = asyncio.Lock()
        self._failed: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self.app = faust.App(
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
        self._tickers = self.app.topic(broker.topic(TICKERS))
        self.app.agent(self.app.topic(broker.topic(PUBLIC)), name="projections")(self._project)

    async def _project(self, stream: Any) -> AsyncIterator[None]:
        async for event in stream.events():
            message = event.message
            entry = Entry(PUBLIC, message.offset, round(message.timestamp * 1000) * 1_000_000, message.value or b"")
            try:
                async with self._turn:
                    await self._read_up_to(entry.position)
                    if entry.position == self._runner.position:
                        await self._fold(entry)
            except Exception as error:  # Faust would restart the agent and pass over the record
                self._failed.set_exception(error)
                await asyncio.Future()
            yield

    async def _fold(self, entry: Entry) -> None:
        self._host.fold(entry)
        self._host.keep_house()
        if self._host.ready.is_set() and self.app.consumer.assignment():
            changed = projections_of(self._host).changed
            while changed:
                ticker = changed.pop(0)
                key = f"{ticker.zone}/{ticker.contract.start_ns}/{ticker.contract.minutes}/{ticker.contract.block:d}"
                await self._tickers.send(key=key.encode(), value=ticker.message().SerializeToString())

    async def _read_up_to(self, end: int) -> None:
        if self._runner.position >= end:
            return
        entries = islice(self._host.log.read(PUBLIC, self._runner.position), end - self._runner.position)
        while batch := await asyncio.to_thread(list, islice(entries, 500)):
            for entry in batch:
                await self._fold(entry)

    async def _keep_up(self) -> None:
        """Fetches what has been in the log for a while and that the agent has not brought."""
        end = 0
        while True:
            async with self._turn:
                await self._read_up_to(end)
            self._host.keep_house()
            end = await asyncio.to_thread(self._end, end)
            await asyncio.sleep(_QUIET_SECONDS if self._host.ready.is_set() else 0.05)

    def _end(self, known: int) -> int:
        try:
            return self._host.log.span(PUBLIC).stop
        except Failure:  # an outage; the projections stand until the broker is back
            return known

    async def run(self) -> None:
        keeping_up, starting = asyncio.create_task(self._keep_up()), asyncio.create_task(self.app.start())
        try:
            await asyncio.gather(keeping_up, starting, self._failed)
        finally:
            keeping_up.cancel()
            starting.cancel()
            await asyncio.wait([asyncio.create_task(self.app.stop())], timeout=5)
