"""Where snapshots are kept. Losing or damaging them costs time and nothing else."""

import asyncio
import logging
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from google.protobuf.message import DecodeError

from tieline.errors import Failure
from tieline.files.output import write_whole
from tieline.log.interface import MAX_RECORD_BYTES, Log
from tieline.log.runner import FORMAT_VERSION
from tieline.v1.events_pb2 import Snapshot

_logger = logging.getLogger("tieline.snapshots")


def snapshot_log(name: str) -> str:
    return f"snapshots.{name}"


class Snapshots(ABC):
    """Each is stored as a CRC-32, little-endian, and then the `Snapshot` message."""

    @abstractmethod
    def _put(self, snapshot: Snapshot, content: bytes) -> None: ...

    @abstractmethod
    def _stored(self, log: str) -> Iterator[tuple[str, bytes]]:
        """Each one's place and content, the newest first."""

    def save(self, snapshot: Snapshot) -> None:
        content = snapshot.SerializeToString()
        self._put(snapshot, zlib.crc32(content).to_bytes(4, "little") + content)

    async def save_aside(self, snapshot: Snapshot) -> None:
        """Saves without holding up the event loop."""
        self.save(snapshot)

    def newest_first(self, log: str, strict: bool = False) -> Iterator[Snapshot]:
        """Passes over damaged ones with a warning; if strict, it fails on them."""
        for place, content in self._stored(log):
            try:
                if zlib.crc32(content[4:]).to_bytes(4, "little") != content[:4]:
                    raise ValueError("it fails its checksum")
                snapshot = Snapshot.FromString(content[4:])
                if snapshot.format_version != FORMAT_VERSION or snapshot.log != log:
                    raise ValueError(f"it has format version {snapshot.format_version} and log {snapshot.log}")
                if strict and sha256(zlib.decompress(snapshot.state)).digest() != snapshot.state_hash:
                    raise ValueError("its state differs from its hash")
            except (ValueError, DecodeError, zlib.error) as error:
                if strict:
                    raise Failure(f"{place}: this snapshot is damaged: {error}") from None
                _logger.warning("%s: passing over this snapshot: %s", place, error)
            else:
                yield snapshot


class FolderSnapshots(Snapshots):
    """One file each. Past the limit the oldest go, which only slows replay into the distant past."""

    KEPT = 500

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    async def save_aside(self, snapshot: Snapshot) -> None:
        await asyncio.to_thread(self.save, snapshot)

    def _paths(self, log: str) -> list[Path]:
        return sorted((self._folder / log).glob("*.snapshot"), reverse=True)

    def _put(self, snapshot: Snapshot, content: bytes) -> None:
        (self._folder / snapshot.log).mkdir(parents=True, exist_ok=True)
        write_whole(self._folder / snapshot.log / f"{snapshot.position:012}.snapshot", content, 0o600)
        for path in self._paths(snapshot.log)[self.KEPT :]:
            path.unlink(missing_ok=True)

    def _stored(self, log: str) -> Iterator[tuple[str, bytes]]:
        for path in self._paths(log):
            with suppress(FileNotFoundError):  # a running market may have just removed it
                yield str(path), path.read_bytes()


class LogSnapshots(Snapshots):
    """In a companion of each log, where a process on a new machine finds them."""

    def __init__(self, log: Log) -> None:
        self._log = log

    def _put(self, snapshot: Snapshot, content: bytes) -> None:
        if len(content) > MAX_RECORD_BYTES:
            _logger.warning("log %s: a snapshot of %d bytes is too large to keep", snapshot.log, len(content))
        else:
            self._log.append(snapshot_log(snapshot.log), content)

    def _stored(self, log: str) -> Iterator[tuple[str, bytes]]:
        name, count = snapshot_log(log), 1
        span = self._log.span(name)
        while span:
            wanted, span = span[-count:], span[:-count]
            entries = [entry for _, entry in zip(wanted, self._log.read(name, wanted.start), strict=False)]
            yield from ((f"log {name}, position {entry.position}", entry.payload) for entry in reversed(entries))
            count = min(2 * count, 16)
