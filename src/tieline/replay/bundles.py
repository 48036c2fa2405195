"""A bundle is a zip of a data folder's `log/` and `snapshots/`, cut to a window of time."""

import io
import zipfile
from itertools import islice
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from tieline.errors import BadInput, Failure
from tieline.files.output import write_whole
from tieline.log import names
from tieline.log.files import FileLog
from tieline.log.runner import parse
from tieline.log.snapshots import FolderSnapshots
from tieline.replay.source import Source

MAX_UNPACKED_BYTES = 8 << 30
MAX_FILES = 100_000


def export(source: Source, path: Path, from_ns: int, to_ns: int) -> int:
    """Each log starts from a snapshot of the window's start. Gives the number of records."""
    count = 0
    with TemporaryDirectory() as folder:
        log, snapshots = FileLog(Path(folder, "log")), FolderSnapshots(Path(folder, "snapshots"))
        try:
            log.copy(list(source.log.read(names.MARKETS, source.log.span(names.MARKETS).start)))
            for name in source.names:
                count += _copy_window(source, name, from_ns, to_ns, log, snapshots)
        finally:
            log.close()
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as bundle:
            for file in sorted(Path(folder).rglob("*")):
                if file.is_file():
                    bundle.writestr(
                        zipfile.ZipInfo(file.relative_to(folder).as_posix()),
                        file.read_bytes(),
                        zipfile.ZIP_DEFLATED,
                    )
    write_whole(path, content.getvalue())
    return count


def _copy_window(source: Source, name: str, from_ns: int, to_ns: int, log: FileLog, snapshots: FolderSnapshots) -> int:
    """A log keeps at least one record, since its first record is what says where it starts."""
    span = source.log.span(name)
    first = max(min(source.state_at(name, from_ns - 1).position, span.stop) - 1, span.start)
    runner = source.state_at(name, from_ns - 1, first)
    if first:
        snapshots.save(runner.snapshot())
    entries, kept, ended = source.entries(name, first), 0, False
    while not ended and (batch := list(islice(entries, 2000))):
        for index, entry in enumerate(batch):
            if entry.position > first and source.time_of(entry, parse(entry)) > to_ns:
                batch, ended = batch[:index], True
                break
        log.copy(batch)
        kept += len(batch)
    return kept


def unpack(path: Path, folder: Path) -> None:
    try:
        with zipfile.ZipFile(path) as bundle:
            members = bundle.infolist()
            if len(members) > MAX_FILES or sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
                raise BadInput(f"{path}: unpacks to more than the limit of 8 GiB or {MAX_FILES:,} files")
            for member in members:
                parts = PurePosixPath(member.filename).parts
                if not parts or parts[0] not in ("log", "snapshots") or ".." in parts:
                    raise BadInput(f"{path}: is not a bundle: it holds {member.filename!r}")
            try:
                bundle.extractall(folder)
            except Exception as error:  # zipfile lets its decompressors' own errors through
                raise Failure(f"{path}: is damaged: {error}") from None
    except (zipfile.BadZipFile, OSError, NotImplementedError) as error:
        raise BadInput(f"{path}: is not a data folder or a bundle: {error}") from None
