"""The fold: one record in, records for other logs out. It reads no clock, socket or random number."""

import gc
import hashlib
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache

import msgspec
from google.protobuf.message import DecodeError

from tieline.errors import Failure
from tieline.log.interface import Entry
from tieline.market.declaration import Market
from tieline.market.units import NEVER_NS
from tieline.v1.events_pb2 import Declaration, Event, Record, Snapshot
from tieline.v1.trading_pb2 import Answer

FORMAT_VERSION = 1
"""Of records and snapshots. A change to what a machine outputs or saves needs a new one."""
_WORK_A_RECORD = 150
"""A record as such takes about as long to fold as this many bytes of its content."""


class Outputs:
    """What one record makes a machine say."""

    def __init__(self) -> None:
        self.records: dict[str, Record] = {}
        self.answers: list[Answer] = []
        """For callers that wait at this machine's own server. They are not logged."""

    def to(self, log: str) -> Event:
        """A new, empty event on its way to a log."""
        record = self.records.get(log)
        if record is None:
            record = self.records[log] = Record()
        return record.events.add()


class Machine(ABC):
    """A service's state, and how each event changes it. It trusts nothing that an event holds."""

    now_ns = 0

    @abstractmethod
    def apply(self, events: list[Event], out: Outputs) -> None:
        """Does what has come due by `now_ns`, and then handles one record's events."""

    def due_ns(self) -> int:
        """When it next needs a tick, if nothing else comes."""
        return NEVER_NS

    @abstractmethod
    def save(self) -> bytes:
        """The state in a canonical form: equal states give equal bytes."""

    @abstractmethod
    def load(self, state: bytes) -> None:
        """Fills a new machine from `save`, after `now_ns` is set."""


Factory = Callable[[str, Market], Machine]
"""Makes the machine that folds the named log."""


class Unreadable(Failure):
    def __init__(self, log: str, position: int, cause: str) -> None:
        super().__init__(f"log {log}, position {position}: {cause}")


class UnknownEvent(Exception):
    """Raised by a machine for an event that does not belong in its log."""


def record_of(events: list[Event], sent_ns: int = 0) -> Record:
    """A record from outside the fold."""
    return Record(format_version=FORMAT_VERSION, sent_ns=sent_ns, events=events)


def parse(entry: Entry) -> Record:
    try:
        record = Record.FromString(entry.payload)
    except DecodeError:
        raise Unreadable(entry.log, entry.position, "this is not a Tieline record") from None
    if record.format_version != FORMAT_VERSION:
        cause = f"format version {record.format_version} is not this Tieline's, {FORMAT_VERSION}"
        raise Unreadable(entry.log, entry.position, cause)
    return record


@lru_cache(maxsize=8)
def declared_market(market_json: bytes) -> Market:
    return msgspec.json.decode(market_json, type=Market)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Saving and loading make a tuple for each order, and collecting among those would double the pause."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class _State(msgspec.Struct, array_like=True):
    market_json: bytes
    simulated_clock: bool
    seen: list[tuple[str, int]]
    sent: list[tuple[str, int]]
    work: int
    now_ns: int
    machine: bytes


class Runner:
    def __init__(self, log: str, factory: Factory) -> None:
        self.log = log
        self.position = 0
        self.now_ns = 0
        self.machine: Machine | None = None
        self.declaration = Declaration()
        self.seen: dict[str, int] = {}
        self.sent: dict[str, int] = {}
        self.work = 0
        """Roughly what folding has cost. It is the same in every copy, so all take snapshots at the same positions."""
        self._factory = factory

    @property
    def market(self) -> Market:
        return self._market

    def time_of(self, entry: Entry, record: Record) -> int:
        """The machine's time once it has folded this record."""
        declaration = self.declaration if self.machine or not record.events else record.events[0].declaration
        return max(self.now_ns, record.sent_ns, 0 if declaration.simulated_clock else entry.timestamp_ns)

    def fold(self, entry: Entry, record: Record) -> Outputs | None:
        """Applies the next record. None if it is one that was seen before."""
        if entry.position != self.position:
            raise Unreadable(self.log, self.position, f"is missing; the log goes on at {entry.position}")
        source = record.source
        if source:
            expected = self.seen.get(source, 0) + 1
            if record.sequence < expected:
                self.position += 1
                return None
            if record.sequence > expected:
                raise Unreadable(self.log, self.position, f"record {expected} from {source} is missing before it")
            self.seen[source] = expected
        self.now_ns, events, out = self.time_of(entry, record), record.events[:], Outputs()
        try:
            if not source and events and events[0].HasField("declaration"):
                self._declare(events.pop(0).declaration)
            if self.machine is None:
                raise Unreadable(self.log, self.position, "no market is declared before it")
            self.machine.now_ns = self.now_ns
            self.machine.apply(events, out)
        except (UnknownEvent, msgspec.DecodeError) as error:
            raise Unreadable(self.log, self.position, f"holds what does not belong in this log: {error}") from None
        except Failure:
            raise
        except Exception as error:
            raise Unreadable(self.log, self.position, f"its machine failed on it: {error!r}") from error
        for destination, output in out.records.items():
            output.sequence = self.sent[destination] = self.sent.get(destination, 0) + 1
            output.format_version, output.source = FORMAT_VERSION, self.log
            output.cause, output.sent_ns = self.position, self.now_ns
        self.position += 1
        self.work += len(entry.payload) + _WORK_A_RECORD
        return out

    def _declare(self, declaration: Declaration, state: bytes | None = None) -> None:
        before = self.machine
        self.declaration = Declaration(market_json=declaration.market_json, simulated_clock=declaration.simulated_clock)
        self._market = declared_market(declaration.market_json)
        self.machine = self._factory(self.log, self.market)
        self.machine.now_ns = before.now_ns if before else self.now_ns
        if (state := before.save() if before else state) is not None:
            with _collector_paused():
                self.machine.load(state)

    def state(self) -> bytes:
        declaration, seen, sent = self.declaration, sorted(self.seen.items()), sorted(self.sent.items())
        with _collector_paused():
            machine = self.machine.save() if self.machine else b""
        return msgspec.msgpack.encode(
            _State(
                declaration.market_json,
                declaration.simulated_clock,
                seen,
                sent,
                self.work,
                self.now_ns,
                machine,
            )
        )

    def state_hash(self) -> bytes:
        return hashlib.sha256(self.state()).digest()

    def snapshot(self) -> Snapshot:
        return snapshot_of(self.log, self.position, self.now_ns, self.state())

    def restore(self, snapshot: Snapshot) -> None:
        state = msgspec.msgpack.decode(zlib.decompress(snapshot.state), type=_State)
        self.position, self.now_ns, self.machine = snapshot.position, state.now_ns, None
        self.seen, self.sent, self.work = dict(state.seen), dict(state.sent), state.work
        self._declare(Declaration(market_json=state.market_json, simulated_clock=state.simulated_clock), state.machine)


def snapshot_of(log: str, position: int, now_ns: int, state: bytes) -> Snapshot:
    """Hashes and compresses. Both let other threads run, so a server does this off its event loop."""
    return Snapshot(
        format_version=FORMAT_VERSION,
        log=log,
        position=position,
        now_ns=now_ns,
        state_hash=hashlib.sha256(state).digest(),
        state=zlib.compress(state, 1),
    )
