"""Lists events, and follows one order or trade through all services."""

from collections.abc import AsyncIterator, Iterator
from contextlib import aclosing
from dataclasses import dataclass

from tieline.errors import BadInput
from tieline.log import names
from tieline.log.runner import parse
from tieline.market.units import NEVER_NS
from tieline.replay.rows import Describer, Row, merged
from tieline.replay.source import Source, Timed

NOISE = ("tick", "depth", "answered")
"""Kinds that are listed only when asked for."""


@dataclass(frozen=True, kw_only=True)
class Filter:
    from_ns: int = 0
    to_ns: int = NEVER_NS
    zone: str | None = None
    nemo: str | None = None
    contract: str | None = None
    """As `contract_text` writes it, or just its start."""
    kinds: tuple[str, ...] = ()
    all_hops: bool = False
    """Also lists operations and reports on their way between a shard and the allocator."""

    def admits(self, row: Row) -> bool:
        crossed = row.kind == "trade" and self.zone in row.detail.split()
        return (
            (row.kind in self.kinds if self.kinds else row.kind not in NOISE)
            and (self.zone in (None, row.zone) or crossed)
            and self.nemo in (None, row.nemo)
            and f"{row.contract}/".startswith(f"{self.contract}/" if self.contract else "")
        )

    def rows(self, describer: Describer, timed: Timed) -> Iterator[Row]:
        if self.all_hops or not _is_relay(timed):
            yield from (row for row in describer.rows(timed) if timed.at_ns >= self.from_ns and self.admits(row))


def _is_relay(timed: Timed) -> bool:
    ends = {names.kind_of(timed.entry.log), names.kind_of(timed.record.source)}
    return ends == {"zone", names.ALLOCATOR}


def events(source: Source, wanted: Filter) -> Iterator[Row]:
    describer = Describer(source.market)
    for timed in merged(source, source.names):
        if timed.at_ns > wanted.to_ns:
            return
        yield from wanted.rows(describer, timed)


async def follow(source: Source, wanted: Filter) -> AsyncIterator[Row]:
    """The events from now on, until the filter's end."""
    describer, seen = Describer(source.market), dict[tuple[str, str], int]()
    async with aclosing(source.log.follow({name: source.log.span(name).stop for name in source.names})) as batches:
        async for batch in batches:
            for entry in sorted(batch, key=lambda entry: entry.timestamp_ns):
                record = parse(entry)
                if record.source and record.sequence <= seen.get((record.source, entry.log), 0):
                    continue
                seen[record.source, entry.log] = record.sequence
                timed = Timed(source.time_of(entry, record), entry, record)
                if timed.at_ns > wanted.to_ns:
                    return
                for row in wanted.rows(describer, timed):
                    yield row


def trace(source: Source, name: str, hub: str | None = None) -> list[Row]:
    """Every step of an order and of its trades; or of a trade and both its orders."""
    rows = _rows_naming(source, {(hub, name)}, {name})
    orders: set[tuple[str | None, str]] = {(row.hub, row.order) for row in rows if row.order}
    trades = {row.trade for row in rows if row.trade}
    if name in trades:
        return [row for row in _rows_naming(source, orders, {name}) if row.trade in ("", name)]
    if len(orders) > 1:
        raise BadInput(
            f"several hubs have an order {name!r}; name one of {sorted(str(h) for h, _ in orders)} with --hub"
        )
    if not rows:
        raise BadInput(f"the logs hold no order or trade {name!r}")
    return [row for row in _rows_naming(source, orders, trades) if not row.order or (row.hub, row.order) in orders]


def _rows_naming(source: Source, orders: set[tuple[str | None, str]], trades: set[str]) -> list[Row]:
    """Looks for the ids in a record's bytes first, which spares describing nearly all records."""
    describer, found = Describer(source.market), []
    needles = {text.encode() for text in trades | {order for _, order in orders}}
    for timed in merged(source, source.names):
        if not any(needle in timed.entry.payload for needle in needles):
            continue
        found += [r for r in describer.rows(timed) if r.trade in trades or {(r.hub, r.order), (None, r.order)} & orders]
        for event in timed.record.events:
            for operation in event.operations.operations:
                if operation.ticket and any(needle in operation.SerializeToString() for needle in needles):
                    needles.add(operation.ticket.to_bytes(8, "little"))
    return found
