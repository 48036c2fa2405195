"""The name of each machine's log. Names are valid as Kafka topics and as file names."""

import re
from functools import cache
from typing import Literal

from tieline.files.output import escaped
from tieline.market.declaration import Market

ALLOCATOR = "allocator"
AUCTIONS = "auctions"
PUBLIC = "public"
MARKETS = "markets"
"""Holds each declaration once it has reached all other logs. No machine folds it."""

ServiceName = Literal["gateway", "shard", "allocator", "coordinator", "marketdata"]
SERVICE_OF: dict[str, ServiceName] = {
    "nemo": "gateway",
    "zone": "shard",
    ALLOCATOR: "allocator",
    AUCTIONS: "coordinator",
    PUBLIC: "marketdata",
}
"""Which service folds each kind of log."""


@cache
def zone_log(zone: str) -> str:
    return f"zone.{escaped(zone)}"


@cache
def nemo_log(nemo: str) -> str:
    return f"nemo.{escaped(nemo)}"


def owner_of(log: str) -> str:
    """The zone or NEMO that a log belongs to."""
    spelt = log.partition(".")[2].encode()
    return re.sub(rb"_([0-9a-f]{2})", lambda found: bytes([int(found[1], 16)]), spelt).decode()


def kind_of(log: str) -> str:
    return log.partition(".")[0]


def all_logs(market: Market) -> list[str]:
    zones = [zone_log(zone.id) for zone in market.zones]
    return [*zones, ALLOCATOR, AUCTIONS, *(nemo_log(nemo.id) for nemo in market.nemos), PUBLIC]
