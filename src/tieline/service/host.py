"""The impure shell around machines: it feeds them their logs, and appends what they say."""

import asyncio
import secrets
import time
from collections.abc import Callable
from contextlib import aclosing
from dataclasses import dataclass, field
from itertools import count

from tieline.errors import Failure
from tieline.log import names
from tieline.log.interface import Entry, Log
from tieline.log.runner import Factory, Outputs, Runner, parse, record_of, snapshot_of
from tieline.log.snapshots import Snapshots
from tieline.service import metrics
from tieline.service.clock import Clock, SteppedClock
from tieline.v1.events_pb2 import Event, Record
from tieline.v1.trading_pb2 import Answer

ANSWER_SECONDS = 10.0
MAX_WAITING_CALLS = 1000
_INDEX_BITS = 20
"""A ticket is a call's number, shifted by this, plus the operation's place in the call."""


class Busy(Failure):
    """Nothing was taken. The caller should wait a moment and try again."""


def snapshot_interval(log: str) -> int:
    """Work between snapshots. There are many zones, and replay wants them all at once."""
    return 160 << 10 if names.kind_of(log) == "zone" else 1 << 20


@dataclass
class Call:
    """A caller that waits for answers."""

    first_ticket: int
    answers: list[Answer | None]
    missing: int
    done: asyncio.Event = field(default_factory=asyncio.Event)


class _Seat:
    """One machine, and what the host notes about it."""

    def __init__(self, runner: Runner, new_from: int) -> None:
        self.runner = runner
        self.new_from = new_from
        """Records before this position were in the log at the start, and metrics do not count them."""
        self.snapshot_at = runner.position
        self.interval = snapshot_interval(runner.log)
        self.ticked = 0.0
        self.listeners: list[Callable[[Outputs, bool], None]] = []
        self.records = self.duplicates = 0
        self.lag_seconds = 0.0


class Host:
    def __init__(self, log: Log, snapshots: Snapshots, logs: list[str], factory: Factory, clock: Clock) -> None:
        self.log, self.snapshots, self.clock = log, snapshots, clock
        self._seats = {name: self._seat(name, factory) for name in logs}
        self.ready = asyncio.Event()
        self.observers: list[Callable[[], None]] = []
        """Called about once a second, to set gauges."""
        self._calls: dict[int, Call] = {}
        self._numbers = count(1 + secrets.randbits(62 - _INDEX_BITS))
        self._work: set[asyncio.Task[None]] = set()
        self._failure: BaseException | None = None
        self._progress = asyncio.Event()
        self._next_tick = self._next_observation = 0.0

    def _seat(self, name: str, factory: Factory) -> _Seat:
        runner, end = Runner(name, factory), self.log.span(name).stop
        snapshot = next(self.snapshots.newest_first(name), None)
        if snapshot is not None:
            if snapshot.position > end:
                raise Failure(f"log {name}: ends at position {end}, before its snapshot at {snapshot.position}")
            runner.restore(snapshot)
        metrics.SNAPSHOT_TIME.labels(name).set_to_current_time()
        for gauge in (metrics.READY, metrics.CHECKPOINT, metrics.STATE_HASH):
            gauge.labels(name).set(0)
        return _Seat(runner, end)

    def runner(self, log: str) -> Runner:
        return self._seats[log].runner

    @property
    def logs(self) -> list[str]:
        return list(self._seats)

    def listen(self, log: str, listener: Callable[[Outputs, bool], None]) -> None:
        """Calls back after each fold of a log, with its outputs and whether the record is new."""
        self._seats[log].listeners.append(listener)

    # The fold

    async def run(self) -> None:
        """Folds for ever. It ends only by cancellation, or with the failure that stops the service."""
        async with aclosing(
            self.log.follow({name: seat.runner.position for name, seat in self._seats.items()})
        ) as batches:
            async for batch in batches:
                for entry in batch:
                    self.fold(entry)
                self.keep_house()
                if batch and self.log.congested():
                    await self.log.durable()

    def fold(self, entry: Entry) -> None:
        seat = self._seats[entry.log]
        runner, is_new = seat.runner, entry.position >= seat.new_from
        folded = runner.work
        out = runner.fold(entry, parse(entry))
        seat.lag_seconds = max(time.time() - entry.timestamp_ns / 1e9, 0)
        if out is None:
            seat.duplicates += is_new
            return
        seat.records += is_new
        for destination, record in out.records.items():
            self.log.append(destination, record.SerializeToString())
        for listener in seat.listeners:
            listener(out, is_new)
        for answer in out.answers if self._calls else ():
            self._answer(answer)
        if runner.work // seat.interval > folded // seat.interval:
            self._begin_snapshot(seat, checkpoint=True)

    def keep_house(self) -> None:
        if self._failure is not None:
            raise self._failure
        self._progress.set()
        if not self.ready.is_set():
            if any(seat.runner.position < max(seat.new_from, 1) for seat in self._seats.values()):
                return
            self.clock.catch_up(max(seat.runner.now_ns for seat in self._seats.values()))
            self.ready.set()
        now = time.monotonic()
        if now >= self._next_tick and not isinstance(self.clock, SteppedClock) and not self.log.congested():
            self._next_tick = now + 0.05
            self._tick_those_due(now)
        if now >= self._next_observation:
            self._next_observation = now + 1
            self._observe()

    def due_ns(self) -> int:
        return min(seat.runner.machine.due_ns() for seat in self._seats.values() if seat.runner.machine)

    def _tick_those_due(self, now: float) -> bool:
        now_ns, ticked = self.clock.now_ns(), False
        for name, seat in self._seats.items():
            machine = seat.runner.machine
            if machine is not None and machine.due_ns() <= now_ns and now - seat.ticked > 0.25:
                self.send(name, record_of([]))
                seat.ticked, ticked = now, True
        return ticked

    def _observe(self) -> None:
        metrics.LOG_CONGESTED.set(self.log.congested())
        for name, seat in self._seats.items():
            metrics.READY.labels(name).set(1)
            metrics.RECORDS.labels(name).inc(seat.records)
            metrics.DUPLICATES.labels(name).inc(seat.duplicates)
            metrics.LOG_LAG.labels(name).set(seat.lag_seconds)
            metrics.UNSNAPSHOTTED.labels(name).set(seat.runner.position - seat.snapshot_at)
            seat.records, seat.duplicates, seat.lag_seconds = 0, 0, 0.0
        for observer in self.observers:
            observer()

    def in_background(self, work: "asyncio.Task[None]") -> None:
        """Keeps a task alive. If it fails, so does the host."""

        def finished(task: "asyncio.Task[None]") -> None:
            self._work.discard(task)
            self._failure = self._failure or (None if task.cancelled() else task.exception())

        self._work.add(work)
        work.add_done_callback(finished)

    def lag_seconds(self, log: str) -> float:
        return self._seats[log].lag_seconds

    # Snapshots

    def _begin_snapshot(self, seat: _Seat, checkpoint: bool) -> None:
        runner = seat.runner
        taken = runner.log, runner.position, runner.now_ns, runner.state()

        async def store() -> None:
            snapshot = await asyncio.to_thread(snapshot_of, *taken)
            await self.log.durable()
            await self.snapshots.save_aside(snapshot)
            seat.snapshot_at = max(seat.snapshot_at, snapshot.position)
            metrics.SNAPSHOT_TIME.labels(snapshot.log).set_to_current_time()
            if checkpoint:
                metrics.CHECKPOINT.labels(snapshot.log).set(snapshot.position)
                metrics.STATE_HASH.labels(snapshot.log).set(int.from_bytes(snapshot.state_hash[:6]))

        self.in_background(asyncio.create_task(store()))

    async def finish(self) -> None:
        """After `run` has been cancelled: makes all outputs durable and writes a last snapshot."""
        for seat in self._seats.values():
            if seat.runner.position > seat.snapshot_at and seat.runner.machine is not None:
                self._begin_snapshot(seat, checkpoint=False)
        if self._work:
            _, late = await asyncio.wait(self._work, timeout=10)
            for task in late:
                task.cancel()

    # Requests from outside

    def send(self, log: str, record: Record) -> None:
        if self.clock.simulated:
            record.sent_ns = self.clock.now_ns()
        self.log.append(log, record.SerializeToString())

    def open_call(self, size: int) -> Call:
        """Makes tickets for a caller, or refuses at once if the log is not keeping up."""
        if len(self._calls) >= MAX_WAITING_CALLS or self.log.congested():
            raise Busy("the log is not keeping up; nothing was taken, so try again shortly")
        number = next(self._numbers)
        call = self._calls[number] = Call(number << _INDEX_BITS, [None] * size, size)
        return call

    def _answer(self, answer: Answer) -> None:
        number, index = divmod(answer.ticket, 1 << _INDEX_BITS)
        call = self._calls.get(number)
        if call is not None and call.answers[index] is None:
            call.answers[index] = answer
            call.missing -= 1
            if not call.missing:
                call.done.set()

    async def answers(self, call: Call, seconds: float = ANSWER_SECONDS) -> list[Answer]:
        try:
            if call.missing:
                async with asyncio.timeout(seconds):
                    await call.done.wait()
        except TimeoutError:
            raise Failure(f"no answer within {seconds:g} s; the request may still take effect") from None
        finally:
            del self._calls[call.first_ticket >> _INDEX_BITS]
        return [answer for answer in call.answers if answer is not None]

    async def ask(self, log: str, events: list[Event], caller: str, seconds: float = ANSWER_SECONDS) -> list[Answer]:
        """Appends events as one record, and waits for an answer to each."""
        call, record = self.open_call(len(events)), record_of(events)
        for index, event in enumerate(record.events):
            event.ticket, event.caller = call.first_ticket + index, caller
        self.send(log, record)
        return await self.answers(call, seconds)

    async def settle(self) -> None:
        """On a stepped clock, with every machine here: returns once all that is due has been done."""
        while True:
            self._progress.clear()
            ends = self.log.written()
            idle = ends is not None and all(
                seat.runner.position >= ends.get(name, 0) for name, seat in self._seats.items()
            )
            if idle and not self._work:
                for seat in self._seats.values():
                    seat.ticked = 0.0
                if not self._tick_those_due(1.0):
                    return
            await self._progress.wait()
