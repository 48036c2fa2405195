"""Writes the market into every log, so that each can be folded with nothing else at hand."""

import msgspec

from tieline.errors import BadInput
from tieline.log import names
from tieline.log.interface import Log
from tieline.log.runner import declared_market, parse, record_of
from tieline.market.declaration import Market
from tieline.service.clock import Clock
from tieline.v1.events_pb2 import Declaration, Event


def standing_declaration(log: Log) -> Declaration | None:
    span = log.span(names.MARKETS) if names.MARKETS in log.names() else range(0)
    return [parse(entry) for entry in log.read(names.MARKETS, span[-1])][-1].events[0].declaration if span else None


async def declare(log: Log, market: Market, clock: Clock) -> bool:
    """False if the logs hold this very market already."""
    declaration = Declaration(market_json=msgspec.json.encode(market), simulated_clock=clock.simulated)
    standing = standing_declaration(log)
    if standing is not None:
        if standing.simulated_clock != clock.simulated:
            raise BadInput(f"these logs run on {'a simulated' if standing.simulated_clock else 'the real'} clock")
        if declared_market(standing.market_json) == market:
            return False
        _check_change(declared_market(standing.market_json), market)
    payload = record_of([Event(declaration=declaration)], clock.now_ns() if clock.simulated else 0).SerializeToString()
    # Gateways hear of a new hub last, so that no order of it reaches a machine that does not know it.
    logs = names.all_logs(market)
    for group in (
        [n for n in logs if names.kind_of(n) != "nemo"],
        [n for n in logs if names.kind_of(n) == "nemo"],
        [names.MARKETS],
    ):
        for name in group:
            log.append(name, payload)
        await log.durable()
    return True


def _check_change(old: Market, new: Market) -> None:
    for part in ("zones", "borders", "regions", "predefined_blocks"):
        if getattr(old, part) != getattr(new, part):
            raise BadInput(f"{part}: differ from those in the logs; a new topology needs new logs")
    hubs = new.hubs()
    for name, (nemo, hub) in old.hubs().items():
        if name not in hubs or (hubs[name][0], hubs[name][1].zone, hubs[name][1].currency) != (
            nemo,
            hub.zone,
            hub.currency,
        ):
            raise BadInput(f"hub {name!r}: is in the logs, so it must stay, with its NEMO, zone and currency")
