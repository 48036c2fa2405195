"""`tieline demo`, `up`, `serve`, `topics` and `credentials`"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from tieline.cli import options as opt

ConfigFile = Annotated[
    Path | None,
    Option(
        "--config",
        metavar="FILE",
        envvar="TIELINE_CONFIG",
        help="Settings; TIELINE_* variables overrule them.",
    ),
]


class TlsChoice(StrEnum):
    auto = "auto"
    on = "on"
    mutual = "mutual"
    off = "off"


class ServiceChoice(StrEnum):
    gateway = "gateway"
    shard = "shard"
    allocator = "allocator"
    coordinator = "coordinator"
    marketdata = "marketdata"


def demo(
    data: Annotated[Path | None, Option(metavar="DIR", help="Keep the logs in this new folder.")] = None,
    exit_: Annotated[
        bool, Option("--exit", help="Stop at the end. Otherwise, on a terminal, the console stays up.")
    ] = False,
    day: Annotated[str, Option(metavar="DATE", help="The delivery day.")] = "2026-06-10",
    market: opt.MarketOption = "sample",
) -> None:
    """Play a whole market day through the services, and replay it."""
    import sys

    from tieline.cli.demo import run_demo
    from tieline.files.markets import read_market
    from tieline.files.text import naming
    from tieline.market.calendar import parse_day

    with naming("--day"):
        delivery = parse_day(day)
    run_demo(read_market(market), delivery, data, stay=not exit_ and sys.stdin.isatty() and sys.stdout.isatty())


def up(
    data: Annotated[Path, Option(metavar="DIR", help="Holds the logs, snapshots and credentials.")] = opt.DEFAULT_DATA,
    market: Annotated[
        str | None,
        Option(metavar="FILE", help="A market file, sample or europe. By default the folder's own."),
    ] = None,
    host: Annotated[str, Option(help="Where gRPC listens.")] = "127.0.0.1",
    port: Annotated[int | None, Option(min=0, max=65535, help="For gRPC. By default 7750, or any free one.")] = None,
    tls: Annotated[TlsChoice, Option(help="auto is TLS everywhere but on loopback.")] = TlsChoice.auto,
    http_host: Annotated[str, Option(help="Where the console and metrics listen, without TLS.")] = "127.0.0.1",
    console_port: Annotated[int | None, Option(min=0, max=65535, help="By default 8750, or any free one.")] = None,
    metrics_port: Annotated[int | None, Option(min=0, max=65535, help="By default 9750, or any free one.")] = None,
    at: Annotated[str | None, Option(metavar="TIME", help="Run on a simulated clock that starts at this time.")] = None,
    encoding: opt.EncodingOption = None,
    verbose: Annotated[bool, Option("--verbose", help="Log every operation.")] = False,
) -> None:
    """Serve the whole market in one process, until it is stopped."""
    from tieline.cli.embedded import Embedded
    from tieline.cli.serving import free_port, serve_embedded
    from tieline.files.markets import read_market
    from tieline.service.clock import ShiftedClock
    from tieline.service.wire import DEFAULT_PORT

    embedded = Embedded(
        data, read_market(market, encoding) if market else None, host=host, tls=tls.value, http_host=http_host
    )
    embedded.clock = ShiftedClock(opt.time_option("--at", at)) if at else None
    embedded.port = free_port(host, DEFAULT_PORT) if port is None else port
    embedded.console_port = free_port(http_host, 8750) if console_port is None else console_port
    embedded.metrics_port = free_port(http_host, 9750) if metrics_port is None else metrics_port
    serve_embedded(embedded, "debug" if verbose else "warning")


def serve(service: Annotated[ServiceChoice, Argument()], config: ConfigFile = None) -> None:
    """Run one service on Kafka. A second copy of it is a hot standby."""
    from tieline.cli.serving import serve_alone
    from tieline.cli.settings import read_settings

    serve_alone(service.value, read_settings(config))


def topics(
    market: opt.MarketOption = "sample",
    kafka: Annotated[str | None, Option(metavar="HOST:PORT", help="Overrules the settings' brokers.")] = None,
    replication: Annotated[
        int | None, Option(min=1, max=9, help="By default 3, or as many as there are brokers.")
    ] = None,
    check: Annotated[bool, Option("--check", help="Only check; change nothing.")] = False,
    acls: Annotated[bool, Option("--acls", help="Only print the ACLs; needs no broker.")] = False,
    config: ConfigFile = None,
) -> None:
    """Create and check a market's Kafka topics, declare the market in them, and print the ACLs."""
    from tieline.cli.provisioning import print_acls, provision
    from tieline.cli.settings import read_settings
    from tieline.files.markets import read_market
    from tieline.log.kafka import Broker

    settings, declared = read_settings(config), read_market(market)
    broker = Broker(kafka or settings.brokers, settings.topic_prefix, settings.kafka)
    if not acls and not provision(broker, declared, replication, check):
        raise Exit(1)
    if not check:
        print_acls(broker, declared)


def credentials(
    folder: Annotated[Path, Argument(help="Where they are kept. What is there stays.")],
    market: opt.MarketOption = "sample",
    host: Annotated[
        list[str] | None, Option(help="A name or address for the server's certificate; may be repeated.")
    ] = None,
) -> None:
    """Make tokens and certificates for a market's NEMOs, TSOs and operator."""
    from tieline.cli.terminal import say
    from tieline.files.markets import read_market
    from tieline.service.credentials import issue, token_path

    for caller in issue(folder, read_market(market), tuple(host or ())):
        say(f"{caller}: {token_path(folder, caller)}")
