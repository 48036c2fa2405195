"""The embedded market: every service in one process, on a data folder."""

import asyncio
import threading
from collections.abc import AsyncIterator, Callable, Coroutine
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import asynccontextmanager, closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import msgspec

from tieline.cli.machines import machine_for
from tieline.cli.process import Process
from tieline.client import Client
from tieline.client.calls import ADDRESSES_FILE, Addresses
from tieline.errors import BadInput, Failure
from tieline.files.markets import read_market
from tieline.files.output import write_whole
from tieline.log import names
from tieline.log.files import FileLog
from tieline.log.interface import Log
from tieline.log.runner import declared_market
from tieline.log.snapshots import FolderSnapshots, LogSnapshots, Snapshots
from tieline.market.declaration import Market
from tieline.service.clock import Clock, ShiftedClock, SteppedClock
from tieline.service.credentials import is_loopback, issue
from tieline.service.declaring import declare, standing_declaration
from tieline.service.host import Host
from tieline.service.rpc import Endpoint, Tls

if TYPE_CHECKING:
    from tieline.log.kafka import Broker


@dataclass
class Embedded:
    data: Path
    market: Market | None = None
    """Left out, the one in the logs; or the sample, on a new folder."""
    clock: Clock | None = None
    """Left out, the wall clock; or, for logs on a simulated one, that clock from where it stopped."""
    broker: "Broker | None" = None
    host: str = "127.0.0.1"
    port: int = 0
    tls: Tls = "auto"
    http_host: str = "127.0.0.1"
    metrics_port: int | None = None
    console_port: int | None = None

    def _storage(self) -> tuple[Log, Snapshots]:
        if self.broker is None or self.market is None:
            return FileLog(self.data / "log"), FolderSnapshots(self.data / "snapshots")
        from tieline.log import topics
        from tieline.log.kafka import KafkaLog

        topics.create(self.broker, topics.needed(self.market))
        log = KafkaLog(self.broker)
        return log, LogSnapshots(log)

    @asynccontextmanager
    async def process(self) -> AsyncIterator[Process]:
        log, snapshots = self._storage()
        with closing(log):
            standing = standing_declaration(log)
            market = self.market or (declared_market(standing.market_json) if standing else read_market("sample"))
            clock = self.clock or (ShiftedClock(0) if standing and standing.simulated_clock else Clock())
            await declare(log, market, clock)
            self.market, credentials = market, self.data / "credentials"
            issue(
                credentials,
                market,
                () if is_loopback(self.host) or self.host in ("0.0.0.0", "::") else (self.host,),
            )
            host = Host(log, snapshots, names.all_logs(market), machine_for, clock)
            endpoint = Endpoint(credentials, self.host, self.port, self.tls)
            yield Process(host, endpoint, self.http_host, self.metrics_port, self.console_port)

    def announce(self, process: Process) -> str:
        """Notes in the data folder where the market listens, for clients on this machine."""
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)
        address = f"[{host}]:{process.port}" if ":" in host else f"{host}:{process.port}"
        write_whole(self.data / ADDRESSES_FILE, msgspec.json.encode(Addresses(address, process.endpoint.secure)))
        return address


class SimulatedMarket:
    """An embedded market on a thread of its own, whose clock the caller moves."""

    def __init__(self, embedded: Embedded, start_ns: int) -> None:
        if any((embedded.data / "log").glob("*.log")):
            raise BadInput(f"--data: {embedded.data} holds logs already; name a new or an empty folder")
        self.clock = SteppedClock(start_ns)
        self._embedded = replace(embedded, clock=self.clock)
        self._clients: dict[str | None, Client] = {}
        self._ready: Future[None] = Future()
        self._ended: Future[None] = Future()

    def __enter__(self) -> Self:
        threading.Thread(target=self._run, daemon=True).start()
        self._await(self._ready)
        return self

    def _run(self) -> None:
        async def serve() -> None:
            self._loop, self._stop = asyncio.get_running_loop(), asyncio.Event()
            async with self._embedded.process() as self.process:

                def on_ready() -> None:
                    self._embedded.announce(self.process)
                    self._ready.set_result(None)

                await self.process.run(self._stop, on_ready)

        try:
            asyncio.run(serve())
            self._ended.set_result(None)
        except BaseException as error:
            self._ended.set_exception(error)

    def _await(self, future: Future[None]) -> None:
        wait([future, self._ended], return_when=FIRST_COMPLETED)
        if not future.done() or future.cancelled():
            self._ended.result()
            raise Failure("the market has stopped")
        future.result()

    def __exit__(self, *_: object) -> None:
        for client in self._clients.values():
            client.close()
        if not self._ended.done():
            self._loop.call_soon_threadsafe(self._stop.set)
        self._ended.result()

    def client(self, caller: str | None = None) -> Client:
        if caller not in self._clients:
            self._clients[caller] = Client.local(self._embedded.data, caller)
        return self._clients[caller]

    def _inside(self, work: Callable[[], Coroutine[Any, Any, None]]) -> None:
        self._await(asyncio.run_coroutine_threadsafe(work(), self._loop))

    def settle(self) -> None:
        """Returns once every machine has done all that is due."""
        self._inside(self.process.host.settle)

    def advance(self, to_ns: int) -> None:
        """Moves the clock, stopping at each moment on the way at which a machine has something to do."""

        async def step() -> None:
            host = self.process.host
            await host.settle()
            while self.clock.at_ns < to_ns:
                self.clock.at_ns = max(self.clock.at_ns, min(host.due_ns(), to_ns))
                await host.settle()

        self._inside(step)
