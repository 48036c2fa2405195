import json
import subprocess
import sys

import pytest

from support import CONTINUOUS_CASES, assert_as_expected, read_json


@pytest.mark.parametrize("options", [[], ["--through-services"]], ids=["direct", "services"])
@pytest.mark.parametrize("scenario", CONTINUOUS_CASES, ids=lambda path: path.stem)
def test_worked_case(cli, tmp_path, scenario, options):
    assert cli("continuous", "run", scenario, "-o", tmp_path / "r.json", *options).status == 0
    assert_as_expected(read_json(tmp_path / "r.json"), scenario)


def test_both_ways_agree_on_the_european_flow(cli, shared, tmp_path):
    flow = tmp_path / "flow.jsonl.gz"
    subprocess.run(
        [sys.executable, "-B", shared / "tools/make_order_flow.py", flow, "--operations", "2000"], check=True
    )
    cli("continuous", "run", flow, "-o", tmp_path / "direct.json")
    cli("continuous", "run", flow, "-o", tmp_path / "services.json", "--through-services")
    assert read_json(tmp_path / "direct.json")["routes"]
    assert (tmp_path / "direct.json").read_bytes() == (tmp_path / "services.json").read_bytes()


MARKET = {"op": "market", "zones": [{"id": "A"}]}
ORDER = {"op": "submit", "at": "2026-06-10T12:00+02:00", "id": "o", "zone": "A", "side": "buy"}
ORDER |= {"start": "2026-06-10T18:00+02:00", "minutes": 60, "price": 50, "quantity": 1}


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([], "is empty"),
        ([ORDER], "line 1: op: the first line describes the market"),
        ([MARKET | {"zones": [{"id": "A"}, {"id": "A"}]}], "line 1: zone 'A': id: duplicate id"),
        ([MARKET | {"borders": [{"id": "b", "from": "A", "to": "X"}]}], "border 'b': unknown zone 'X'"),
        (
            [MARKET | {"rulebook": "sidc-2025", "predefined_blocks": [{"from": "08:00", "to": "20:00"}]}],
            "does not admit",
        ),
        ([MARKET | {"rulebook": "sdac-2024"}], "does not admit continuous trading"),
        ([MARKET, '{"op": "submit", '], "line 2: column 17: broken JSON"),
        ([MARKET, ORDER | {"colour": 1}], "line 2: unknown field `colour`"),
        ([MARKET, ORDER | {"price": float("nan")}], "price: NaN is not a finite number"),
        ([MARKET, ORDER | {"side": "up"}], "line 2: side: unknown value 'up'"),
        ([MARKET, ORDER | {"op": "stop-loss"}], "stop-loss"),
        ([MARKET, ORDER | {"start": "2026-06-10T18:00"}], "line 2: start: '2026-06-10T18:00' has no UTC offset"),
        ([MARKET, ORDER, "", ORDER | {"at": "2026-06-10T11:00+02:00"}], "line 4: at: time goes back"),
        ([MARKET, {"op": "modify", "at": ORDER["at"], "id": "o"}], "line 2: modify: needs price, quantity or both"),
    ],
)
def test_bad_input_names_the_place_and_writes_nothing(cli, tmp_path, lines, message):
    path = tmp_path / "s.jsonl"
    path.write_text("".join(f"{line if isinstance(line, str) else json.dumps(line)}\n" for line in lines))
    ran = cli("continuous", "run", path, "-o", tmp_path / "r.json")
    assert (ran.status, str(path) in ran.err, message in ran.err) == (2, True, True), ran.err
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("options", [[], ["--through-services"]], ids=["direct", "services"])
def test_each_refusal_has_its_reason_code(cli, tmp_path, options):
    changes = {
        "BAD_ID": {"id": "a\nb"},
        "UNKNOWN_ZONE": {"zone": "X"},
        "BAD_PRICE": {"price": 1e300},
        "BAD_QUANTITY": {"quantity": -1},
        "NO_SUCH_CONTRACT": {"minutes": 10**30},
        "CONTRACT_NOT_OPEN": {"start": "2026-06-11T00:00+02:00"},
        "CONTRACT_CLOSED": {"start": "2026-06-10T12:00+02:00"},
        "BAD_EXECUTION": {"execution": "AON"},
        "BAD_VALIDITY": {"until": ORDER["at"]},
        "BAD_ICEBERG": {"peak": 0.5, "peak_price_delta": 1},
        "LIMIT_REACHED": {"peak": 0.1, "quantity": 5000},
    }
    lines = [MARKET, *(ORDER | change for change in changes.values()), ORDER, ORDER]
    (tmp_path / "s.jsonl").write_text("\n".join(map(json.dumps, lines)))
    cli("continuous", "run", tmp_path / "s.jsonl", "-o", tmp_path / "r.json", *options)
    result = read_json(tmp_path / "r.json")
    assert list(result["reasons"].values()) == [*changes, "DUPLICATE_ID"]
    assert result["resting"] == {"o": 1}


def test_a_trade_across_borders_records_its_route(cli, tmp_path):
    cli(
        "continuous",
        "run",
        next(path for path in CONTINUOUS_CASES if path.stem == "routing"),
        "-o",
        tmp_path / "r.json",
    )
    routes = [{"zones": ["A", "C"], "quantity": 4}, {"zones": ["A", "B", "C"], "quantity": 5}]
    assert read_json(tmp_path / "r.json")["routes"] == {"0": routes}
