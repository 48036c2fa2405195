import signal
import subprocess
import sys

import pytest

import tieline
from support import AUCTION_CASES, CASES, TIELINE, expected_of, read_json

BOOKS = [
    "iberia-1",
    "iberia-2",
    "iberia-3",
    "italy-01-blocks",
    "italy-17-blocks",
    "italy-01-curves",
    "italy-13-curves",
    "italy-17-curves",
]
HOUR = {"start": "2026-06-10T10:00+02:00", "end": "2026-06-10T11:00+02:00", "zones": [{"id": "A", "mtu": 60}]}


def curve(name, side, steps, zone="A", period=1, **more):
    return {"id": name, "zone": zone, "side": side, "period": period, "steps": steps, **more}


def block(name, price, mw, **more):
    return {"id": name, "zone": "A", "side": "sell", "price": price, "quantities": {"1": mw}, **more}


def cleared(case):
    return tieline.clear(tieline.build_case(case)).result


def assert_near(found, expected):
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_near(found[key], value)
    else:
        assert found == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("options", [[], ["--through-services"]], ids=["direct", "services"])
@pytest.mark.parametrize("case", AUCTION_CASES, ids=lambda path: path.stem)
def test_worked_case(cli, tmp_path, case, options):
    assert cli("auction", "clear", case, "-o", tmp_path / "r.json", *options).status == 0
    assert_near(
        read_json(tmp_path / "r.json"), {key: value for key, value in expected_of(case).items() if key != "why"}
    )
    assert cli("auction", "verify", case, tmp_path / "r.json").status == 0


def test_the_worked_cases_pass_the_referee(cli, referee, tmp_path):
    for case in AUCTION_CASES:
        cli("auction", "clear", case, "-o", tmp_path / "r.json")
        assert referee(read_json(case), read_json(tmp_path / "r.json"), expected_of(case)) == [], case.stem


@pytest.mark.parametrize(
    ("name", "options"), [*((name, []) for name in BOOKS), *((name, ["--through-services"]) for name in BOOKS[-3:])]
)
def test_real_order_book(cli, shared, referee, tmp_path, name, options):
    case = shared / f"data/{name}.json.gz"
    assert cli("auction", "clear", case, "-o", tmp_path / "r.json", "--time-limit", 300, *options).status == 0
    result = read_json(tmp_path / "r.json")
    assert referee(read_json(case), result, expected_of(case)) == []
    assert result["status"] == "optimal"


def test_linear_pieces_clear_exactly():
    supply = {"id": "s", "zone": "A", "side": "sell", "period": 1, "points": [[0, 0], [100, 30_000]]}
    demand = {"id": "d", "zone": "A", "side": "buy", "period": 1, "points": [[70, 0], [0, 49_000]]}
    result = cleared(HOUR | {"curves": [supply, demand]})
    assert (result.prices["A"], result.accepted["s"]) == (
        pytest.approx([49], abs=1e-8),
        pytest.approx(14_700, abs=1e-6),
    )


def test_dropping_the_loser_is_not_the_answer():
    """The relaxation takes the cheap block in part. Rejecting the other block, which does not lose, is better."""
    curves = [curve("s", "sell", [[5, 20], [80, 200]]), curve("d", "buy", [[100, 100]])]
    result = cleared(HOUR | {"curves": curves, "blocks": [block("small", 10, 20), block("large", 20, 75)]})
    assert (result.accepted["small"], result.accepted["large"], result.status) == (0, 1, "optimal")


@pytest.mark.parametrize("names", ["ab", "ba"])
def test_among_selections_of_equal_welfare_the_ids_decide(names):
    curves = [curve("s", "sell", [[80, 200]]), curve("d", "buy", [[100, 60]])]
    result = cleared(HOUR | {"curves": curves, "blocks": [block(name, 20, 50) for name in names]})
    assert (result.accepted["a"], result.accepted["b"]) == (1, 0)


def test_flows_take_the_least_sum_of_squares():
    zones = [{"id": zone, "mtu": 60} for zone in "ABC"]
    lines = [{"id": a + b, "from": a, "to": b, "forward": 99, "backward": 99} for a, b in ("AB", "BC", "AC")]
    result = cleared(
        HOUR
        | {
            "zones": zones,
            "lines": lines,
            "curves": [curve("s", "sell", [[10, 99]]), curve("d", "buy", [[50, 30]], "C")],
        }
    )
    assert_near(result.flows, {"AC": [20], "AB": [10], "BC": [10]})


def test_curtailment_comes_before_merit_numbers():
    zones, lines = (
        [{"id": zone, "mtu": 60} for zone in "AB"],
        [{"id": "l", "from": "A", "to": "B", "forward": 99, "backward": 99}],
    )
    merits = [
        {"id": f"m{merit}", "zone": zone, "side": "buy", "period": 1, "price": 4000, "quantity": 20, "merit": merit}
        for merit, zone in enumerate("AABB")
    ]
    result = cleared(
        HOUR | {"zones": zones, "lines": lines, "curves": [curve("s", "sell", [[10, 60]])], "merit_orders": merits}
    )
    assert_near(result.accepted, {"m0": 20, "m1": 10, "m2": 20, "m3": 10})


def test_a_lossy_line_burns_no_power_at_negative_prices():
    zones = [{"id": zone, "mtu": 60} for zone in "AB"]
    lines = [{"id": "l", "from": "A", "to": "B", "forward": 100, "backward": 100, "loss": 0.1}]
    curves = [curve("s", "sell", [[-50, 500]]), curve("d", "buy", [[30, 9]], "B")]
    assert_near(cleared(HOUR | {"zones": zones, "lines": lines, "curves": curves}).flows, {"l": [10]})


def test_a_period_order_is_held_back_where_the_price_limits_cannot_pay_it():
    """The second half-hour has no orders of its own, but the first is pinned at 10, so the mean cannot reach 2,500."""
    curves = [curve("s", "sell", [[10, 50]]), curve("d", "buy", [[90, 5]])]
    curves += [curve("hs", "sell", [[2500, 5]], minutes=60), curve("hd", "buy", [[3000, 5]], minutes=60)]
    result = cleared(HOUR | {"zones": [{"id": "A", "mtu": 30}], "curves": curves})
    assert_near(result.accepted, {"hs": 0, "hd": 0, "d": 5})
    assert [paradox.id for paradox in result.paradoxically_rejected] == ["hd"]


def test_an_auction_without_orders_clears():
    assert cleared(HOUR).prices == {"A": [1750]}


def test_shadow_prices_rents_and_surplus():
    result = cleared(read_json(CASES / "auction/congestion.json"))
    assert (result.shadow_prices.lines, result.congestion_rent.lines) == ({"A-B": [40]}, {"A-B": 2000})
    assert (result.surplus["B"].buyers, result.surplus["A"].sellers) == (8000, 0)
    result = cleared(read_json(CASES / "auction/flow-based.json"))
    assert_near([result.shadow_prices.constraints["e"][0], result.congestion_rent.constraints["e"]], [80, 8000])


@pytest.mark.parametrize("case", AUCTION_CASES, ids=lambda path: path.stem)
def test_surplus_and_rent_add_up_to_the_welfare(case):
    raw = read_json(case)
    result = cleared(raw)
    tariffs = sum(
        line.get("tariff", 0) * abs(flow) for line in raw.get("lines", []) for flow in result.flows[line["id"]]
    )
    rents = sum((result.congestion_rent.lines | result.congestion_rent.constraints).values())
    assert sum(s.buyers + s.sellers for s in result.surplus.values()) + rents - tariffs == pytest.approx(
        result.welfare, abs=1e-3
    )


@pytest.fixture(scope="module")
def europe(shared, tmp_path_factory):
    path = tmp_path_factory.mktemp("europe") / "case.json"
    subprocess.run([sys.executable, "-B", shared / "tools/make_auction.py", path, "--scale", "0.3"], check=True)
    return path


def test_ctrl_c_writes_the_best_european_result_so_far(europe, referee, tmp_path):
    """It runs on a pseudo-terminal, whose progress line says when there is a result."""
    import os
    import pty

    reader, terminal = pty.openpty()
    command = [*TIELINE, "auction", "clear", europe, "-o", tmp_path / "r.json", "--time-limit", "250"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=terminal, text=True, env=os.environ | {"TERM": "xterm"}
    ) as process:
        os.close(terminal)
        shown = b""
        while b"gap" not in shown:
            shown += os.read(reader, 4096)
        process.send_signal(signal.SIGINT)
        os.set_blocking(reader, False)
        assert "Interrupted" in process.communicate()[0]
    os.close(reader)
    result = read_json(tmp_path / "r.json")
    assert referee(read_json(europe), result) == []
    assert result["status"] == "feasible" and 1 < result["bound"] - result["welfare"] < 1e6


def test_without_a_valid_result_nothing_is_published(cli, europe, tmp_path):
    ran = cli("auction", "clear", europe, "-o", tmp_path / "r.json", "--time-limit", 0.01)
    assert (ran.status, "no valid result" in ran.err, (tmp_path / "r.json").exists()) == (1, True, False)
