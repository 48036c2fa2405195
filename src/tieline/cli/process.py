"""A process's life: catch up, serve, and stop cleanly. The embedded market is one that hosts every log."""

import asyncio
import contextlib
import gc
import signal
from collections.abc import AsyncIterator, Callable, Coroutine
from dataclasses import dataclass, field
from typing import Any

from prometheus_client import start_http_server

from tieline.cli.machines import services_for
from tieline.errors import Failure
from tieline.service.host import Host
from tieline.service.rpc import Endpoint, Server


@dataclass
class Process:
    host: Host
    endpoint: Endpoint
    http_host: str = "127.0.0.1"
    """For metrics and the console. They have no TLS, so they stay on loopback unless this says otherwise."""
    metrics_port: int | None = None
    console_port: int | None = None
    peers: dict[str, str] = field(default_factory=dict)
    """The other services' probe addresses, for the console."""
    pump: Callable[[], Coroutine[Any, Any, None]] | None = None
    """Feeds the host in place of its own `run`."""
    port: int = 0

    async def run(self, stop: asyncio.Event, on_ready: Callable[[], None]) -> None:
        """Ports that were given as 0 are known once `on_ready` is called."""
        host, server = self.host, Server(self.endpoint, services_for(self.host))
        pump, stopping = asyncio.create_task((self.pump or host.run)()), asyncio.create_task(stop.wait())
        ready = asyncio.create_task(host.ready.wait())
        try:
            await server.start()
            self.port = server.port
            async with self._metrics():
                await asyncio.wait([pump, stopping, ready], return_when=asyncio.FIRST_COMPLETED)
                if ready.done() and not pump.done():
                    async with self._console():
                        await server.set_serving(True)
                        on_ready()
                        await asyncio.wait([pump, stopping], return_when=asyncio.FIRST_COMPLETED)
        finally:
            await server.stop(0 if pump.done() else 1)
            await asyncio.sleep(0.05)  # lets the fold take what ending the streams has appended
            failed = pump.done()
            for task in (pump, stopping, ready):
                task.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await pump
            if not failed:
                await host.finish()

    @contextlib.asynccontextmanager
    async def _metrics(self) -> AsyncIterator[None]:
        if self.metrics_port is None:
            yield
            return
        try:
            server, _ = start_http_server(self.metrics_port, self.http_host)
        except OSError as error:
            raise Failure(f"cannot serve metrics on port {self.metrics_port}: {error.strerror}") from None
        self.metrics_port = server.server_port
        try:
            yield
        finally:
            await asyncio.to_thread(server.shutdown)
            server.server_close()

    @contextlib.asynccontextmanager
    async def _console(self) -> AsyncIterator[None]:
        if self.console_port is None:
            yield
            return
        from tieline_marketdata.console import Console

        async with Console(self.host, self.peers).serving(self.http_host, self.console_port) as port:
            self.console_port = port
            yield


def stop_on_signals() -> asyncio.Event:
    """For a process of its own. It also tunes the collector, whose full passes over the books would stall orders."""
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    gc.freeze()
    gc.set_threshold(2000, 2, 2000)
    return stop
