import asyncio
import os
from contextlib import aclosing, closing

import pytest

from tieline.errors import Failure
from tieline.log import files
from tieline.log.files import FileLog


def written(folder, count=3, crash=False, **options):
    """With `crash`, the folder is left as after a SIGKILL: without the marks of a clean close."""
    log = FileLog(folder, **options)
    head = (folder / "head").read_bytes()
    for number in range(count):
        log.append("a", b"record %d" % number)
        log.sync()
    log.close()
    if crash:
        (folder / "head").write_bytes(head)
        (folder / "00000000.index").unlink()
    return folder / "00000000.log"


def payloads(folder, **options):
    with closing(FileLog(folder, **options)) as log:
        return [entry.payload for entry in log.read("a")]


@pytest.mark.parametrize("cut", [1, 8, 20, 38])
def test_a_torn_tail_is_repaired_and_kept_aside(tmp_path, cut):
    segment = written(tmp_path, crash=True)
    os.truncate(segment, segment.stat().st_size - cut)
    assert payloads(tmp_path, writable=False) == payloads(tmp_path) == [b"record 0", b"record 1"]
    assert [path.stat().st_size for path in tmp_path.glob("*.torn")] == [39 - cut]
    written(tmp_path, 1)
    assert payloads(tmp_path) == [b"record 0", b"record 1", b"record 0"]


def test_a_tail_of_zeros_is_torn_too(tmp_path):
    with written(tmp_path, crash=True).open("ab") as segment:
        segment.write(bytes(4096))
    assert len(payloads(tmp_path)) == 3


def test_every_flipped_byte_is_found(tmp_path):
    segment = written(tmp_path)
    sound = segment.read_bytes()
    for at in range(len(sound)):
        segment.write_bytes(sound[:at] + bytes([sound[at] ^ 4]) + sound[at + 1 :])
        for writable in (False, True):
            with pytest.raises(Failure, match=r"00000000\.log, byte \d+"):
                payloads(tmp_path, writable=writable)


def test_damage_before_sound_records_is_never_cut_away(tmp_path):
    segment = written(tmp_path, crash=True)
    segment.write_bytes(segment.read_bytes().replace(b"record 1", b"record X"))
    with pytest.raises(Failure, match="log a, position 1 fails its checksum"):
        payloads(tmp_path)


def test_a_newer_format_is_refused(tmp_path):
    segment = written(tmp_path)
    segment.write_bytes(segment.read_bytes().replace(b"TIELINE\x01", b"TIELINE\x02"))
    with pytest.raises(Failure, match="format version 2 needs a newer Tieline"):
        payloads(tmp_path)


def test_indexes_are_only_a_cache(tmp_path):
    written(tmp_path, 40, segment_bytes=200)
    (tmp_path / "00000001.index").write_bytes(b"nonsense")
    (tmp_path / "00000002.index").unlink()
    assert payloads(tmp_path) == [b"record %d" % number for number in range(40)]


def test_there_is_one_writer(tmp_path):
    with closing(FileLog(tmp_path)), pytest.raises(Failure, match="another process is writing"):
        FileLog(tmp_path)


def test_a_round_of_hops_shares_one_fsync_before_anyone_hears_of_it(tmp_path, monkeypatch):
    happened = []
    monkeypatch.setattr(files, "_sync_data", lambda _: happened.append("fsync"))

    async def relay(log):
        log.append("a", b"")
        async with aclosing(log.follow({"a": 0})) as batches:
            async for batch in batches:
                if "told" in happened:
                    return
                if batch and batch[-1].position < 3:
                    log.append("a", b"")
                elif batch:
                    asyncio.get_running_loop().call_soon(happened.append, "told")

    with closing(FileLog(tmp_path)) as log:
        asyncio.run(relay(log))
    assert happened == ["fsync", "told"]
