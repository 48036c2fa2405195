"""The logs under study: a data folder, a Kafka cluster or a bundle."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from tieline.errors import BadInput
from tieline.log import names
from tieline.log.interface import Entry, Log
from tieline.log.runner import Factory, Runner, Unreadable, declared_market, parse
from tieline.log.snapshots import Snapshots
from tieline.market.declaration import Market
from tieline.service.declaring import standing_declaration
from tieline.service.desk import Desk
from tieline.v1.events_pb2 import Declaration, Record


class Timed(NamedTuple):
    """A record with the time that its machine had on folding it."""

    at_ns: int
    entry: Entry
    record: Record


def desk_of(runner: Runner) -> Desk | None:
    """The desk of a machine that holds books."""
    return getattr(runner.machine, "desk", None)


@dataclass
class Source:
    log: Log
    snapshots: Snapshots
    factory: Factory
    advance: Callable[[int], None] = field(default=lambda records: None)
    """Told of records as they are read, for a progress bar."""

    @cached_property
    def declaration(self) -> Declaration:
        declaration = standing_declaration(self.log)
        if declaration is None:
            raise BadInput("these logs declare no market")
        return declaration

    @property
    def market(self) -> Market:
        return declared_market(self.declaration.market_json)

    @property
    def names(self) -> list[str]:
        return names.all_logs(self.market)

    def size(self) -> int:
        return sum(len(self.log.span(name)) for name in self.names)

    def first_state(self, name: str) -> Runner:
        """A runner at the log's first record. A bundle starts from a snapshot."""
        runner, first = Runner(name, self.factory), self.log.span(name).start
        if first:
            base = next(
                (snapshot for snapshot in self.snapshots.newest_first(name) if snapshot.position == first),
                None,
            )
            if base is None:
                raise Unreadable(name, 0, f"is missing: the log starts at {first}, where there is no snapshot")
            runner.restore(base)
        return runner

    def time_of(self, entry: Entry, record: Record) -> int:
        return max(record.sent_ns, 0 if self.declaration.simulated_clock else entry.timestamp_ns)

    def timeline(self, name: str) -> Iterator[Timed]:
        """The log's records without those that its machine dropped as seen before."""
        runner = self.first_state(name)
        at_ns, seen = runner.now_ns, runner.seen
        for entry in self.entries(name, runner.position):
            record = parse(entry)
            if record.source:
                if record.sequence <= seen.get(record.source, 0):
                    continue
                seen[record.source] = record.sequence
            at_ns = max(at_ns, self.time_of(entry, record))
            yield Timed(at_ns, entry, record)

    def entries(self, name: str, position: int) -> Iterator[Entry]:
        count = 0
        for count, entry in enumerate(self.log.read(name, position), 1):
            if not count % 1000:
                self.advance(1000)
            yield entry
        self.advance(count % 1000)

    def state_at(self, name: str, at_ns: int, before_position: int | None = None) -> Runner:
        """The machine after all records up to a time, and before a position; by way of the nearest snapshot."""
        span = self.log.span(name)
        end = span.stop if before_position is None else min(before_position, span.stop)
        nearest = next(
            (s for s in self.snapshots.newest_first(name) if s.now_ns <= at_ns and span.start <= s.position <= end),
            None,
        )
        runner = self.first_state(name) if nearest is None else Runner(name, self.factory)
        if nearest is not None:
            runner.restore(nearest)
        for entry in self.log.read(name, runner.position):
            record = parse(entry)
            if entry.position >= end or (runner.machine and runner.time_of(entry, record) > at_ns):
                break
            runner.fold(entry, record)
        return runner

    def desks_at(self, at_ns: int, zones: list[str], known: dict[str, Runner] | None = None) -> dict[str, Desk]:
        """The allocator's desk and these zones', moved on to a time. Together they hold every open order."""
        desks: dict[str, Desk] = {}
        for name in (names.ALLOCATOR, *map(names.zone_log, zones)):
            if desk := desk_of((known or {}).get(name) or self.state_at(name, at_ns)):
                desk.matcher.advance(max(at_ns, desk.matcher.now_ns))
                desks[name] = desk
        return desks

    def end_ns(self) -> int:
        """The time of the last record."""
        last = (
            entry for name in self.names if (span := self.log.span(name)) for entry in self.log.read(name, span[-1])
        )
        return max(self.time_of(entry, parse(entry)) for entry in last)
