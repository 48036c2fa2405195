import json
import os
import shutil
import zipfile
from collections import Counter
from contextlib import closing

import pytest

from support import ROOT, tieline
from tieline.log.files import FileLog
from tieline.log.runner import parse, snapshot_of
from tieline.log.snapshots import FolderSnapshots


def rewritten(folder, target, edit=lambda entry: entry, renumber=False, segment_bytes=8 << 20):
    """A copy with sound checksums. `edit` may change an entry, or drop it by giving None."""
    with (
        closing(FileLog(folder / "log", writable=False)) as old,
        closing(FileLog(target / "log", segment_bytes=segment_bytes)) as new,
    ):
        counts = Counter()
        for entry in filter(None, (edit(entry) for name in old.names() for entry in old.read(name))):
            new.copy([entry._replace(position=counts[entry.log]) if renumber else entry])
            counts[entry.log] += 1
    return target


def test_the_demo_verifies_under_another_hash_seed(demo_day):
    verified = json.loads(
        tieline("replay", "verify", demo_day, "--json", env=os.environ | {"PYTHONHASHSEED": "4242"}).stdout
    )
    assert (
        (verified["auctions"], verified["in_flight"]) == (4, 0)
        and verified["trades"] > 1000
        and verified["snapshots"] >= 12
    )


def test_the_recorded_day_of_format_1_opens_and_verifies(cli):
    """A promise: this fixture is never recorded again."""
    verified = json.loads(cli("replay", "verify", ROOT / "tests/fixtures/format-1-day.zip", "--json").out)
    assert verified == json.loads((ROOT / "tests/fixtures/format-1-day.json").read_text())


def test_a_market_starts_from_the_snapshots_of_format_1(tmp_path):
    from support import market_up

    zipfile.ZipFile(ROOT / "tests/fixtures/format-1-day.zip").extractall(tmp_path)
    with market_up(tmp_path):
        assert "aurora" in tieline("nemo", "orders", "--as", "aurora", "--data", tmp_path).stdout
    tieline("replay", "verify", tmp_path)


@pytest.mark.parametrize("share", [0.001, 0.5, 0.99999])
def test_a_flipped_byte_is_named(cli, incident, tmp_path, share):
    segment = shutil.copytree(incident, tmp_path / "copy") / "log/00000000.log"
    content = bytearray(segment.read_bytes())
    content[int(len(content) * share)] ^= 1
    segment.write_bytes(content)
    ran = cli("replay", "verify", tmp_path / "copy")
    assert (ran.status, f"{segment}, byte" in ran.err) == (1, True)


@pytest.mark.parametrize("renumber", [False, True])
def test_any_removed_record_is_noticed(cli, incident, tmp_path, renumber):
    with closing(FileLog(incident / "log", writable=False)) as log:
        places = [(entry.log, entry.position) for name in log.names() if name != "markets" for entry in log.read(name)]
    for number, place in enumerate(places):
        copy = rewritten(
            incident, tmp_path / str(number), lambda entry, place=place: None if entry[:2] == place else entry, renumber
        )
        shutil.copytree(incident / "snapshots", copy / "snapshots")
        ran = cli("replay", "verify", copy)
        assert ran.status == 1 and "position" in ran.err, place


@pytest.mark.parametrize("index", [0, 2, -1])
def test_a_missing_segment_is_named(cli, incident, tmp_path, index):
    segment = sorted(rewritten(incident, tmp_path, segment_bytes=2000).glob("log/*.log"))[index]
    segment.unlink()
    assert cli("replay", "verify", tmp_path)[::2] == (1, f"tieline: {segment}: this segment is missing\n")


def test_the_first_record_that_differs_is_named(cli, incident, tmp_path):
    def cheapen(entry):
        record = parse(entry)
        for event in record.events:
            if event.HasField("trade"):
                event.trade.price_cents -= 1
        return entry._replace(payload=record.SerializeToString())

    ran = cli("replay", "verify", rewritten(incident, tmp_path, cheapen))
    first = json.loads(cli("replay", "events", incident, "--kind", "trade", "--json").out.splitlines()[0])
    assert (
        ran.status == 1
        and f"log public, position {first['position']}: differs from what replaying allocator" in ran.err
    )


def test_a_state_hash_that_differs_is_named(cli, incident, tmp_path):
    FolderSnapshots(rewritten(incident, tmp_path) / "snapshots").save(snapshot_of("allocator", 3, 0, b"another state"))
    assert "log allocator, position 3: the state hash differs" in cli("replay", "verify", tmp_path).err


def test_a_broken_invariant_is_found_even_when_replay_agrees(cli, tmp_path, monkeypatch):
    from support import CASES
    from tieline.continuous.grid import Rooms

    monkeypatch.setattr(Rooms, "_is_served_by", lambda self, account: True)
    cli("continuous", "run", CASES / "continuous/halt-and-resume.jsonl", "--through-services", "--data", tmp_path)
    assert "crosses A-B, which was halted or closed" in cli("replay", "verify", tmp_path).err


def test_what_holds_no_logs_is_bad_input(cli, tmp_path):
    (tmp_path / "file").write_text("no zip")
    assert [cli("replay", "verify", path).status for path in (tmp_path, tmp_path / "absent", tmp_path / "file")] == [
        2,
        2,
        2,
    ]
