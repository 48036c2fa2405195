import csv
import io
import json
import subprocess
import zipfile

import pytest

from support import TIELINE, eventually, market_up, tieline


@pytest.fixture
def ask(cli):
    def ask(*arguments):
        ran = cli("replay", *arguments, "--json")
        assert ran.status == 0, ran.err
        return [json.loads(line) for line in ran.out.splitlines()] if arguments[0] == "events" else json.loads(ran.out)

    return ask


@pytest.mark.parametrize(
    ("order", "words"),
    [
        ("full", "A: border A-B was full toward B, at 4 of 4 MW"),
        ("fok", "It is FOK: 4 MW were shown within its limit and within reach, against its 10 MW"),
        ("halted", "border A-B was halted"),
        ("ramped", "border A-B was held by its ramp of 8 MW toward B"),
        ("late", "border A-B had closed for this contract at 2026-06-10T17:00+02:00"),
        ("shy", "no order in any zone was left at 1.00 or better; the best left was 30.00 in A"),
        ("off-tick", "was refused at 2026-06-10T17:12+02:00: BAD_PRICE"),
    ],
)
def test_why(cli, incident, order, words):
    assert words in cli("replay", "why", incident, order).out


def test_why_lists_the_better_orders_that_stood(ask, incident):
    assert [(line["order"], line["price"], line["shown"]) for line in ask("why", incident, "full")["passed_over"]] == [
        ("=cheap", 30, 96)
    ]


def test_show_at_a_time_and_at_a_position(ask, incident):
    def orders(*when):
        return {
            line["order"]: line["remaining"]
            for line in ask("show", incident, "--contract", "2026-06-10T18:00/60", *when)["orders"]
        }

    assert orders("--at", "2026-06-10T12:09") == {"=cheap": 100, "dear": 10}
    assert orders("--at", "2026-06-10T12:10") == {"=cheap": 96, "dear": 4}
    assert orders("--position", "allocator:2") == {"=cheap": 100}
    assert orders("--at", "2026-06-10T17:55") == {}
    border = ask("show", incident, "--at", "2026-06-10T12:30", "--contract", "2026-06-10T18:00")["borders"][0]
    assert (border["flow"], border["forward"], border["state"]) == (4, 50, "halted")


def test_show_gives_the_auctions_state(ask, demo_day):
    moment = ask("show", demo_day, "--at", "2026-06-09T21:50")
    phases = {line["auction"]: (line["phase"], len(line["bidders"])) for line in moment["auctions"]}
    assert (phases["IDA1-2026-06-10"], phases["IDA2-2026-06-10"]) == (("published", 0), ("open", 3))
    assert (
        ask("show", demo_day, "--at", "2026-06-09T21:50", "--contract", "2026-06-10T03:00")["borders"][0]["state"]
        == "halted for IDA2-2026-06-10"
    )


def test_trace_follows_an_order_and_a_trade_through_all_services(ask, incident):
    steps = [(row["log"].partition(".")[0], row["kind"]) for row in ask("trace", incident, "halted")]
    reports = ["accepted", "killed", "answered"]
    assert steps == [
        ("zone", "submit"),
        ("allocator", "submit"),
        *((log, kind) for log in ("zone", "nemo") for kind in reports),
    ]
    rows = ask("trace", incident, "T1")
    assert {row["order"] for row in rows if row["kind"] == "traded"} == {"=cheap", "full"}
    assert [row["detail"] for row in rows if row["log"] == "public"] == ["A > B 4 MW"]


@pytest.mark.parametrize(
    ("change", "lost", "gained", "flow"),
    [
        (["--drop-order", "dear"], [("full", 6)], [("full", 4)], None),
        (
            ["--capacity", "A-B,2026-06-10T18:00/60,0,0"],
            [("full", 4), ("full", 6), ("ramped", 4)],
            [("full", 10)],
            (8, None),
        ),
        (["--lift-halt", "A-B"], [("ramped", 4)], [("halted", 4)], None),
    ],
)
def test_whatif(ask, incident, change, lost, gained, flow):
    difference = ask("whatif", incident, *change)
    lost_and_gained = [
        [(trade["buy"], trade["quantity"]) for trade in difference[key]] for key in ("trades_lost", "trades_gained")
    ]
    assert lost_and_gained == [lost + [("ramped", 4)] * (change[0] == "--drop-order"), gained]
    assert [(line["was"], line["would_be"]) for line in difference["flows"][:1]] == ([flow] if flow else [])
    assert difference["trades_in_baseline"] == difference["trades_in_logs"] == 3


def test_whatif_solves_auctions_again(ask, demo_day, tmp_path):
    tieline("replay", "export", demo_day, "-o", tmp_path / "noon.zip", "--to", "2026-06-09T13:00")
    prices = ask("whatif", tmp_path / "noon.zip", "--capacity", "DE-DK1,2026-06-10T18:00/60,0,0")["prices"]
    changed = [
        line for line in prices if line["what"] == "DA-2026-06-10 DK1" and line["period"].startswith("2026-06-10T18")
    ]
    assert len(changed) == 4 and all(line["would_be"] < line["was"] for line in changed)


def test_events_are_filtered(ask, cli, incident):
    window = ["--from", "2026-06-10T12:05", "--to", "2026-06-10T12:30"]
    assert [row["order"] for row in ask("events", incident, *window, "--kind", "submit")] == ["fok", "full", "halted"]
    assert {row["order"] for row in ask("events", incident, "--nemo", "nemo-1")} == {"=cheap"}
    assert [row["trade"] for row in ask("events", incident, "--zone", "A", "--kind", "trade")] == ["T1", "T3"]
    assert ask("events", incident, "--contract", "2026-06-10T19:00") == []
    rows = list(
        csv.DictReader(io.StringIO(cli("replay", "events", incident, "--kind", "submit", "--format", "csv").out))
    )
    assert rows[0]["order"] == "'=cheap"
    assert cli("replay", "events", incident, "--kind", "nonsense").status == 2


def test_events_follow_a_running_market(tmp_path):
    with market_up(tmp_path / "data", "--at", "2026-06-10T12:30"), (tmp_path / "out").open("w") as out:
        with subprocess.Popen(
            [*TIELINE, "replay", "events", tmp_path / "data", "--follow", "--kind", "accepted", "--json"], stdout=out
        ) as follower:
            try:
                sell = ("nemo", "sell", 1, "--price", 70, "--as", "aurora", "--zone", "FR", "--data", tmp_path / "data")
                eventually(lambda: tieline(*sell) and (tmp_path / "out").read_text())
            finally:
                follower.terminate()
    assert json.loads((tmp_path / "out").read_text().splitlines()[0])["hub"] == "aurora-FR"


@pytest.mark.parametrize("anonymous", [False, True])
def test_a_bundle_of_a_window_replays_by_itself(ask, demo_day, tmp_path, anonymous):
    bundle, window = tmp_path / "bundle.zip", ["--from", "2026-06-09T21:20", "--to", "2026-06-09T23:00"]
    tieline("replay", "export", demo_day, "-o", bundle, *window, *["--anonymous"] * anonymous)
    verified = ask("verify", bundle)
    assert verified["auctions"] == 1 and 50 < verified["trades"] < 500

    def trades(logs):
        return [
            (row["time"], row["trade"], row["price"], row["quantity"])
            for row in ask("events", logs, *window, "--kind", "trade")
        ]

    assert trades(bundle) == trades(demo_day)
    assert (
        ask("show", bundle, "--at", "2026-06-09T22:30")["books"]
        == ask("show", demo_day, "--at", "2026-06-09T22:30")["books"]
    )
    import zlib

    from tieline.v1.events_pb2 import Snapshot

    with zipfile.ZipFile(bundle) as archive:
        contents = {name: archive.read(name) for name in archive.namelist()}
    states = [
        zlib.decompress(Snapshot.FromString(content[4:]).state)
        for name, content in contents.items()
        if name.endswith(".snapshot")
    ]
    everything = b"".join([*contents.values(), *states, *map(str.encode, contents)])
    assert [word in everything for word in (b"aurora", b"borealis", b"cirrus", b"curve1")] == [not anonymous] * 4
