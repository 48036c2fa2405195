"""Opens the logs that a replay command names."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import msgspec

from tieline.cli.machines import machine_for
from tieline.errors import BadInput
from tieline.files import documents
from tieline.files.output import write_whole
from tieline.log.files import FileLog
from tieline.log.snapshots import FolderSnapshots, LogSnapshots
from tieline.replay.bundles import unpack
from tieline.replay.source import Source

if TYPE_CHECKING:
    from tieline.log.kafka import Broker

_BROKER_FILE = "broker.json"
"""In a data folder whose logs are on Kafka: where they are."""


def note_broker(data: Path, broker: "Broker") -> None:
    write_whole(data / _BROKER_FILE, msgspec.json.encode({"address": f"kafka://{broker.servers}/{broker.prefix}"}))


@contextmanager
def open_source(where: str, thorough: bool = False) -> Iterator[Source]:
    """A data folder, a bundle, or `kafka://HOST:PORT/PREFIX` with TIELINE_KAFKA_* for its security."""
    path = Path(where)
    if (path / _BROKER_FILE).is_file():
        where = documents.read_json(path / _BROKER_FILE, dict[str, str]).get("address", "")
    with ExitStack() as stack:
        if where.startswith("kafka://"):
            from tieline.cli.settings import kafka_properties
            from tieline.log.kafka import Broker, KafkaLog

            servers, _, prefix = where.removeprefix("kafka://").partition("/")
            log = stack.enter_context(closing(KafkaLog(Broker(servers, prefix or "tieline", kafka_properties()))))
            yield Source(log, LogSnapshots(log), machine_for)
            return
        if not path.exists():
            raise BadInput(f"{path}: there is no such folder or bundle")
        if not path.is_dir():
            bundle, path = path, Path(stack.enter_context(TemporaryDirectory()))
            unpack(bundle, path)
        files = stack.enter_context(closing(FileLog(path / "log", writable=False, thorough=thorough)))
        yield Source(files, FolderSnapshots(path / "snapshots"), machine_for)
