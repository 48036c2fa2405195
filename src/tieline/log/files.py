"""The embedded log: checksummed segment files in one folder.

All named logs share one run of segments, so one fsync makes a whole round of the market durable.
The file `head` says how far the segments are known to be whole. Before that mark, anything amiss is
damage and stops the reader. After it, a last record that is incomplete is a torn tail: nobody was
told that it is durable, so the writer moves it to a `.torn` file and goes on.
"""

import asyncio
import contextlib
import fcntl
import os
import time
from collections.abc import AsyncGenerator, Iterator
from pathlib import Path

from tieline.errors import BadInput, Failure
from tieline.files.output import write_whole
from tieline.log.interface import MAX_RECORD_BYTES, Entry, Log
from tieline.log.segments import MAGIC, Damage, Segment, frame

_BATCH = 500
_HOPS_A_ROUND = 6
"""Gateway to shard, to allocator, to shard and to gateway are four."""
_GATHER_SECONDS = 0.002
"""After a round, requests get as long as it took, up to this, to gather and share the next fsync."""
_QUIET_SECONDS = 0.05
_sync_data = getattr(os, "fdatasync", os.fsync)


class FileLog(Log):
    def __init__(
        self, folder: Path, writable: bool = True, segment_bytes: int = 8 << 20, thorough: bool = False
    ) -> None:
        """A thorough reader checks every frame on opening, and trusts no index."""
        self._folder, self._writable, self._segment_bytes = folder, writable, segment_bytes
        self._thorough = thorough
        self._segments: list[Segment] = []
        self._ends: dict[str, int] = {}
        self._pending: list[tuple[str, bytes]] = []
        self._arrived: asyncio.Event | None = None
        self._descriptor = self._lock = -1
        self._timestamp_ns = 0
        self._unsynced = False
        if not writable:
            if not any(folder.glob("*.log")) and not (folder / "head").exists():
                raise BadInput(f"{folder}: holds no log")
            self.refresh()
            return
        try:
            self._take_lock()
            self.refresh()
            self._open_segment(fresh=not self._segments)
        except BaseException:
            self._release()
            raise

    def _take_lock(self) -> None:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            self._lock = os.open(self._folder, os.O_RDONLY)
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Failure(f"{self._folder}: another process is writing this log") from None
        except OSError as error:
            raise BadInput(f"{self._folder}: cannot hold a log: {error.strerror}") from None

    def _path(self, number: int) -> Path:
        return self._folder / f"{number:08}.log"

    def _head(self) -> tuple[int, int]:
        try:
            number, size = (self._folder / "head").read_text().split()
            return int(number), int(size)
        except FileNotFoundError:
            return -1, 0
        except ValueError:
            raise Failure(f"{self._folder / 'head'}: is damaged; it should hold a segment's number and size") from None

    def refresh(self) -> None:
        head = self._head()
        numbers = [int(path.stem) for path in self._folder.glob("*.log") if path.stem.isdecimal()]
        last = max([head[0], *numbers])
        for number in range(max(len(self._segments) - 1, 0), last + 1):
            if number not in numbers:
                raise Failure(f"{self._path(number)}: this segment is missing")
            if number == len(self._segments):
                self._segments.append(Segment(self._path(number)))
            segment = self._segments[number]
            try:
                if (
                    segment.size
                    or self._thorough
                    or (number == last and self._writable)
                    or not segment.load_index(self._ends)
                ):
                    segment.scan(self._ends)
            except Damage as damage:
                if number < last or (number, segment.size) < head:
                    raise
                self._mend_tail(segment, damage)
            if number == head[0] and segment.size < head[1]:
                raise Failure(f"{segment.path}, byte {segment.size}: records are missing; it was {head[1]} bytes long")

    def _mend_tail(self, segment: Segment, damage: Damage) -> None:
        if damage.cut_short and not self._writable:
            return  # the writer may be in the middle of it
        if not damage.cut_short and (not self._writable or not segment.size or segment.has_frame_after_damage()):
            raise damage
        torn = segment.path.with_suffix(f".{segment.size}.torn")
        write_whole(torn, segment.path.read_bytes()[segment.size :])
        os.truncate(segment.path, segment.size)

    def _open_segment(self, fresh: bool) -> None:
        if fresh:
            self._segments.append(Segment(self._path(len(self._segments))))
        segment = self._segments[-1]
        self._descriptor = os.open(segment.path, os.O_RDWR | os.O_CREAT | os.O_APPEND, 0o600)
        if not segment.size:
            segment.size = os.write(self._descriptor, MAGIC)
        os.fsync(self._descriptor)
        os.fsync(self._lock)
        self._mark_head()

    def _mark_head(self) -> None:
        write_whole(self._folder / "head", f"{len(self._segments) - 1} {self._segments[-1].size}\n".encode())

    def names(self) -> list[str]:
        return sorted(self._ends)

    def append(self, name: str, payload: bytes) -> None:
        if not self._writable:
            raise Failure(f"{self._folder}: is open for reading only")
        if len(payload) > MAX_RECORD_BYTES:
            raise Failure(f"log {name}: a record of {len(payload)} bytes exceeds the limit of {MAX_RECORD_BYTES}")
        self._pending.append((name, payload))
        if self._arrived is not None:
            self._arrived.set()

    def copy(self, entries: list[Entry]) -> None:
        """Writes entries at the positions and times that they have, as a bundle needs. `sync` makes them durable."""
        segment = self._segments[-1]
        frames = [frame(e.log.encode(), e.position, e.timestamp_ns, e.payload) for e in entries]
        content, self._unsynced = memoryview(b"".join(frames)), True
        with self._writing():
            while content:
                content = content[os.write(self._descriptor, content) :]
        for entry, framed in zip(entries, frames, strict=True):
            segment.note(entry.log, entry.position, len(framed))
            self._ends[entry.log] = entry.position + 1
        if segment.size >= self._segment_bytes:
            self._fsync()
            segment.save_index()
            os.close(self._descriptor)
            self._open_segment(fresh=True)

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._writable = False  # after a failed write or fsync, what is on disk is unknown
            raise Failure(f"{self._segments[-1].path}: cannot be written: {error.strerror}") from None

    def _write_pending(self) -> list[Entry]:
        if not self._pending:
            return []
        self._timestamp_ns = max(self._timestamp_ns, time.time_ns())
        ends, entries = self._ends.copy(), []
        for name, payload in self._pending:
            position = ends.get(name, 0)
            ends[name] = position + 1
            entries.append(Entry(name, position, self._timestamp_ns, payload))
        self._pending = []
        self.copy(entries)
        return entries

    def _fsync(self) -> None:
        if self._unsynced:
            with self._writing():
                _sync_data(self._descriptor)
            self._unsynced = False

    def sync(self) -> None:
        self._write_pending()
        self._fsync()

    async def durable(self) -> None:
        self.sync()

    def congested(self) -> bool:
        return len(self._pending) > 100_000

    def written(self) -> dict[str, int] | None:
        return None if self._pending else self._ends

    def span(self, name: str) -> range:
        first = next((segment.first[name] for segment in self._segments if name in segment.first), 0)
        return range(first, self._ends.get(name, 0))

    def read(self, name: str, position: int = 0) -> Iterator[Entry]:
        span = self.span(name)
        if not span.start <= position <= span.stop:
            raise Failure(f"log {name}: position {position} is missing; it has {span.start} to {span.stop - 1}")
        for segment in self._segments[:]:
            own = segment.span(name)
            if wanted := range(max(own.start, position), min(own.stop, span.stop)):
                with segment.path.open("rb") as file:
                    yield from segment.read(file.fileno(), name, wanted)

    def _next_entries(self, name: str, position: int) -> list[Entry]:
        wanted, last = range(position, min(position + _BATCH, self._ends.get(name, 0))), self._segments[-1]
        if self._descriptor >= 0 and position in last.span(name):
            return list(last.read(self._descriptor, name, wanted))
        entries = self.read(name, position)
        return [next(entries), *(entry for _, entry in zip(wanted[1:], entries, strict=False))]

    async def follow(self, positions: dict[str, int]) -> AsyncGenerator[list[Entry], None]:
        """A round hands the follower what has come, and what it appends in turn, and ends with one fsync.

        The event loop does not run during a round, so nobody can be told of a record before it is
        durable, and a crash loses only the end of the one file: effects never outlive their causes.
        """
        positions = positions.copy()
        arrived = self._arrived = self._arrived or asyncio.Event()
        while True:
            started = time.monotonic()
            for _ in range(_HOPS_A_ROUND):
                if not (batch := self._next_batch(positions)):
                    break
                yield batch
            self.sync()
            arrived.clear()
            await asyncio.sleep(0 if batch else min(time.monotonic() - started, _GATHER_SECONDS))
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_QUIET_SECONDS):
                    if not batch and self._is_at_end(positions):
                        await arrived.wait()
            yield []

    def _is_at_end(self, positions: dict[str, int]) -> bool:
        if positions.items() <= self._ends.items():  # the usual case, decided without a loop in Python
            return True
        return all(position == self._ends.get(name, 0) for name, position in positions.items())

    def _next_batch(self, positions: dict[str, int]) -> list[Entry]:
        batch: list[Entry] = []
        if not self._writable:
            self.refresh()
        elif self._is_at_end(positions):
            batch = [entry for entry in self._write_pending() if entry.log in positions]  # no need to read them back
            positions.update((entry.log, entry.position + 1) for entry in batch)
            return batch
        self._write_pending()
        for name, position in positions.items():
            if position != self._ends.get(name, 0):
                batch += self._next_entries(name, position)
                positions[name] = batch[-1].position + 1
        return batch

    def close(self) -> None:
        try:
            if self._writable and self._descriptor >= 0:
                self.sync()
                self._segments[-1].save_index()
                self._mark_head()
        finally:
            self._release()

    def _release(self) -> None:
        for descriptor in (self._descriptor, self._lock):
            if descriptor >= 0:
                os.close(descriptor)
        self._descriptor = self._lock = -1
