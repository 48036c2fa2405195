"""One file of the embedded log.

A segment starts with `TIELINE` and a byte for the format version. Then come frames, little-endian:

    u32 payload length | u32 CRC-32 of name and payload | u64 position | i64 timestamp in ns
    u16 name length | u32 CRC-32 of these 26 bytes | name | payload

The header has its own checksum, so a damaged length is told apart from a write that was cut short.
"""

import os
import struct
from array import array
from collections.abc import Iterator
from pathlib import Path
from zlib import crc32

import msgspec

from tieline.errors import Failure
from tieline.files.output import write_whole
from tieline.log.interface import Entry

MAGIC = b"TIELINE\x01"
_FIELDS = struct.Struct("<IIQqH")
_HEADER = struct.Struct("<IIQqHI")


class Damage(Failure):
    """A frame that cannot be read."""

    def __init__(self, path: Path, byte: int, cause: str, cut_short: bool = False) -> None:
        super().__init__(f"{path}, byte {byte}: {cause}")
        self.cut_short = cut_short


def frame(name: bytes, position: int, timestamp_ns: int, payload: bytes) -> bytes:
    fields = _FIELDS.pack(len(payload), crc32(payload, crc32(name)), position, timestamp_ns, len(name))
    return b"".join((fields, crc32(fields).to_bytes(4, "little"), name, payload))


class Segment:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.size = 0
        """Where the last good frame ends."""
        self.first: dict[str, int] = {}
        self.places: dict[str, array[int]] = {}
        """For each log, where each of its frames starts and how long it is, in turn."""

    def note(self, name: str, position: int, length: int) -> None:
        if name not in self.places:
            self.first[name], self.places[name] = position, array("I")
        self.places[name].extend((self.size, length))
        self.size += length

    def span(self, name: str) -> range:
        return (
            range(self.first[name], self.first[name] + len(self.places[name]) // 2) if name in self.first else range(0)
        )

    def scan(self, ends: dict[str, int]) -> None:
        """Checks and notes the frames that are new, and moves `ends` on. Raises Damage at a bad one."""
        base = self.size
        with self.path.open("rb") as file:
            file.seek(base)
            content = file.read()
        if not base:
            if not content.startswith(MAGIC):
                newer = content[:7] == MAGIC[:7] and len(content) > 7
                cause = f"format version {content[7]} needs a newer Tieline" if newer else "this is not a segment"
                raise Damage(self.path, 0, cause, MAGIC.startswith(content))
            self.size = len(MAGIC)
        while self.size - base < len(content):
            entry, length = self._parse(content, self.size - base, self.size)
            expected = ends.get(entry.log, entry.position)
            if entry.position != expected:
                raise Failure(
                    f"{self.path}, byte {self.size}: log {entry.log} goes on at position {entry.position}, "
                    f"but position {expected} is missing"
                )
            ends[entry.log] = expected + 1
            self.note(entry.log, entry.position, length)

    def _parse(self, content: bytes, at: int, byte: int) -> tuple[Entry, int]:
        body = at + _HEADER.size
        if body > len(content):
            raise Damage(self.path, byte, "a record is cut short", True)
        size, checksum, position, timestamp_ns, name_size, own_checksum = _HEADER.unpack_from(content, at)
        if crc32(content[at : body - 4]) != own_checksum:
            raise Damage(self.path, byte, "a record's header fails its checksum")
        name, payload = content[body : body + name_size], content[body + name_size : body + name_size + size]
        if len(name) + len(payload) < name_size + size:
            raise Damage(self.path, byte, "a record is cut short", True)
        if crc32(payload, crc32(name)) != checksum:
            raise Damage(
                self.path,
                byte,
                f"log {name.decode(errors='replace')}, position {position} fails its checksum",
            )
        return Entry(name.decode(), position, timestamp_ns, payload), _HEADER.size + name_size + size

    def has_frame_after_damage(self) -> bool:
        """Whether a sound record follows the first bad one. If so, that was no torn tail."""
        content = self.path.read_bytes()[self.size + 1 :]
        for at in range(len(content.rstrip(b"\0")) - _HEADER.size):
            if (
                crc32(content[at : at + _FIELDS.size]).to_bytes(4, "little")
                == content[at + _FIELDS.size : at + _HEADER.size]
            ):
                return True
        return False

    def read(self, descriptor: int, name: str, positions: range) -> Iterator[Entry]:
        places, first = self.places[name], self.first[name]
        for position in positions:
            byte, length = places[2 * (position - first)], places[2 * (position - first) + 1]
            yield self._parse(os.pread(descriptor, length, byte), 0, byte)[0]

    def save_index(self) -> None:
        """Spares later readers the scan. It is a cache: without it they only open more slowly."""
        index = msgspec.msgpack.encode((self.size, self.first, {n: p.tobytes() for n, p in self.places.items()}))
        write_whole(self.path.with_suffix(".index"), crc32(index).to_bytes(4, "little") + index)

    def load_index(self, ends: dict[str, int]) -> bool:
        try:
            content = self.path.with_suffix(".index").read_bytes()
            with self.path.open("rb") as file:
                if file.read(len(MAGIC)) != MAGIC:
                    return False
        except OSError:
            return False
        if len(content) < 5 or crc32(content[4:]).to_bytes(4, "little") != content[:4]:
            return False
        size, first, places = msgspec.msgpack.decode(content[4:])
        if size != self.path.stat().st_size or any(ends.get(name, at) != at for name, at in first.items()):
            return False
        self.size, self.first = size, first
        self.places = {name: array("I", packed) for name, packed in places.items()}
        ends.update({name: self.span(name).stop for name in first})
        return True
