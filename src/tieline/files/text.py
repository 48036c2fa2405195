"""Bytes to UTF-8: unpacking, size limits and encodings, for every kind of input."""

import codecs
import gzip
import logging
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path

from tieline.errors import BadInput

MIB = 1 << 20
MAX_BYTES = 128 * MIB
"""The most that a file may hold once unpacked. A day of all Europe takes 18 MiB."""
MAX_LINE_BYTES = MIB
"""Scenarios are read line by line and may have any length; this bounds each line."""

_NOT_CP1252 = re.compile(rb"[\x00\x81\x8d\x8f\x90\x9d]|[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\xbf]{2}")
"""Bytes that the code page lacks, and the UTF-8 of Latin letters and signs: such a file is damaged or mixed."""
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Puts a place, such as a file's name, in front of any bad input met inside."""
    try:
        yield
    except BadInput as error:
        raise BadInput(f"{place}: {error}") from None


@contextmanager
def _opened(path: Path) -> Iterator[BufferedIOBase]:
    try:
        with path.open("rb") as file:
            if file.peek(2)[:2] == b"\x1f\x8b":
                with gzip.GzipFile(fileobj=file) as unpacked:
                    yield unpacked
            else:
                yield file
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise BadInput(f"the gzip data is damaged or cut short ({error})") from None
    except OSError as error:
        raise BadInput(f"cannot be read: {error.strerror or error}") from None


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """The file's content, unpacked if it is gzipped."""
    chunks, size = [], 0
    with _opened(path) as file:
        while chunk := file.read(4 * MIB):
            size += len(chunk)
            if size > limit:
                raise BadInput(f"is larger than the limit of {limit // MIB} MiB, unpacked")
            chunks.append(chunk)
    return b"".join(chunks)


def _encoding(head: bytes, stated: str | None) -> str:
    """A byte-order mark, or the zero bytes of UTF-16 without one, overrule a stated encoding."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    sample = head[:64]
    if sample.count(0) > len(sample) // 4:
        return "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"
    try:
        b"a".decode(stated or "utf-8", "ignore")
    except (LookupError, UnicodeError):
        raise BadInput(f"--encoding: {stated!r} is not a known text encoding") from None
    return stated or "utf-8"


def _fallback(error: UnicodeError, stated: str | None, lines_before: int) -> str:
    """Text that is not UTF-8, and shows no sign of having been, is taken for Western European, aloud."""
    if not isinstance(error, UnicodeDecodeError):
        raise BadInput(f"is not {stated} text: {error}")
    content, line = error.object, lines_before + error.object.count(b"\n", 0, error.start) + 1
    problem = f"line {line}: byte 0x{content[error.start]:02x} is not {stated or error.encoding}"
    if stated or error.encoding != "utf-8" or _NOT_CP1252.search(content):
        raise BadInput(f"{problem}; name the file's code page with --encoding, such as --encoding cp1250")
    logging.getLogger("tieline").warning("note: %s, so the file is read as cp1252; --encoding names another", problem)
    return "cp1252"


def decode(content: bytes, encoding: str | None = None) -> str:
    """Text with `\\n` for every kind of line end."""
    try:
        text = content.decode(_encoding(content, encoding))
    except UnicodeError as error:
        text = content.decode(_fallback(error, encoding, 0))
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def read_lines(path: Path, encoding: str | None = None) -> Iterator[str]:
    """The file's lines, in bounded memory."""
    with _opened(path) as file:
        chunk = file.read(MIB)
        decoder, rest, count = codecs.getincrementaldecoder(_encoding(chunk, encoding))(), "", 0
        while chunk:
            following = file.read(MIB)
            try:
                text = rest + decoder.decode(chunk, final=not following)
            except UnicodeError as error:
                encoding = _fallback(error, encoding, count)
                text, decoder = (
                    rest + (decoder.getstate()[0] + chunk).decode(encoding),
                    codecs.getincrementaldecoder(encoding)(),
                )
            if encoding is None and not text.isascii():
                encoding = "utf-8"
            # A "\r" at the end of a chunk may be the first half of "\r\n".
            held = "\r" if following and text.endswith("\r") else ""
            if "\r" in text:
                text = text.removesuffix(held).replace("\r\n", "\n").replace("\r", "\n")
            lines = text.split("\n")
            rest = lines.pop() + held
            if max(len(rest), len(lines[0]) if lines else 0) > MAX_LINE_BYTES:
                raise BadInput(f"line {count + 1}: is longer than the limit of 1 MiB")
            count += len(lines)
            yield from lines
            chunk = following
        if rest := rest.rstrip("\x1a"):
            yield rest
