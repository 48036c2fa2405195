"""Serves until a signal comes: the embedded market, or one service on Kafka."""

import asyncio
import logging
import socket
from contextlib import closing
from pathlib import Path

from tieline.cli.embedded import Embedded
from tieline.cli.machines import machine_for
from tieline.cli.process import Process, stop_on_signals
from tieline.cli.settings import Settings
from tieline.cli.terminal import say
from tieline.errors import BadInput, Failure
from tieline.log import names
from tieline.log.interface import Log
from tieline.log.snapshots import LogSnapshots
from tieline.service.clock import Clock
from tieline.service.host import Host
from tieline.service.journal import start_journal
from tieline.service.rpc import Endpoint


def free_port(host: str, preferred: int) -> int:
    """The preferred port, or 0 for any other if it is taken."""
    try:
        socket.create_server((host, preferred), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError:
        return 0
    return preferred


def serve_embedded(embedded: Embedded, log_level: str) -> None:
    async def serve() -> None:
        stop = stop_on_signals()
        async with embedded.process() as process:

            def on_ready() -> None:
                market = process.host.runner(names.PUBLIC).market
                address = embedded.announce(process)
                say(f"{market.name} is ready, on {embedded.data}. Ctrl-C stops it.", "bold green")
                say(f"  gRPC     {address}{' (TLS)' if process.endpoint.secure else ''}")
                say(f"  console  http://{process.http_host}:{process.console_port}/")
                say(f"  metrics  http://{process.http_host}:{process.metrics_port}/metrics")
                say(
                    f"  NEMOs    {', '.join(nemo.id for nemo in market.nemos)}; their tokens are in "
                    f"{embedded.data / 'credentials'}"
                )

            await process.run(stop, on_ready)

    start_journal(log_level)
    asyncio.run(serve())


def _own_logs(service: str, settings: Settings, log: Log) -> list[str]:
    """A gateway's or a shard's user may see no topics but its own, so the settings name them where they can."""
    present = [name for name in log.names() if names.SERVICE_OF.get(names.kind_of(name)) == service]
    named = {
        "shard": [*map(names.zone_log, settings.zones)],
        "gateway": [*map(names.nemo_log, settings.nemos)],
    }.get(service)
    if not present:
        raise Failure(f"Kafka at {settings.brokers} has no topics for a {service}; run `tieline topics` first")
    for name in named or ():
        if name not in present:
            raise BadInput(f"settings: the market has no {names.kind_of(name)} {names.owner_of(name)!r}")
    return named or present


def serve_alone(service: str, settings: Settings) -> None:
    from tieline.log.kafka import Broker, KafkaLog

    async def serve() -> None:
        stop, broker = stop_on_signals(), Broker(settings.brokers, settings.topic_prefix, settings.kafka)
        with closing(KafkaLog(broker)) as log:
            host = Host(log, LogSnapshots(log), _own_logs(service, settings, log), machine_for, Clock())
            endpoint = Endpoint(
                Path(settings.credentials), settings.host, settings.port, settings.tls, settings.probe_port
            )
            process = Process(host, endpoint, settings.http_host, settings.metrics_port)
            if service == "marketdata":
                from tieline_marketdata.streaming import MarketDataApp

                process.pump, process.console_port = MarketDataApp(host, broker).run, settings.console_port
                process.peers = {name: address for name, _, address in (peer.partition("=") for peer in settings.peers)}
            fields = {"fields": {"service": service, "logs": host.logs}}
            await process.run(
                stop,
                lambda: logging.getLogger("tieline").info("ready on port %d", process.port, extra=fields),
            )
        logging.getLogger("tieline").info("stopped", extra=fields)

    start_journal(settings.log_level)
    asyncio.run(serve())
