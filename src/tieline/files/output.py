"""Writing results: whole or not at all."""

import os
import re
from pathlib import Path

from tieline.errors import BadInput, Failure


def require_writable(path: Path) -> None:
    """Says before long work, not after it, that its result has nowhere to go."""
    if path.is_dir():
        raise BadInput(f"{path}: is a folder; name a file")
    if not path.parent.is_dir():
        raise BadInput(f"{path}: the folder {path.parent} does not exist")


def write_whole(path: Path, content: bytes, mode: int = 0o666) -> None:
    """Replaces a file in one step, durably. A name that ends in `.gz` is gzipped."""
    if path.suffix == ".gz":
        import gzip

        content = gzip.compress(content, 6, mtime=0)
    draft = path.with_name(f".{path.name}.{os.urandom(4).hex()}.part")
    try:
        if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
            path.write_bytes(content)
            return
        with open(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise Failure(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        if draft.exists():
            draft.unlink()


def escaped(name: str) -> str:
    """Safe as part of a file's or a topic's name: other bytes than letters, digits and hyphens become `_` and hex."""
    return re.sub(rb"[^A-Za-z0-9-]", lambda found: b"_%02x" % found[0][0], name.encode()).decode()


def spreadsheet_text(text: str) -> str:
    """Guards a CSV cell that a spreadsheet would run as a formula, with a leading apostrophe."""
    return "'" + text if text.lstrip("'").startswith(("=", "+", "-", "@", "\t", "\r")) else text
