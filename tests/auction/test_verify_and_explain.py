import json

import pytest

import tieline
from support import AUCTION_CASES, CASES, read_json


def spoil(document, path, value):
    *parents, last = path
    for key in parents:
        document = document[key]
    document[last] = value


@pytest.mark.parametrize(
    ("name", "path", "value", "message"),
    [
        ("step-curves", ("prices", "A", 0), 35, "s: accepted out of the money"),
        ("step-curves", ("prices", "A", 0), 45, "s: rejected in the money"),
        ("step-curves", ("prices", "A", 0), 4001, "outside the limits"),
        ("step-curves", ("prices", "A"), [], "prices: A: needs 1 numbers"),
        ("step-curves", ("accepted", "s"), 200, "which it does not offer"),
        ("step-curves", ("accepted", "s"), 70, "out of balance"),
        ("step-curves", ("accepted", "ghost"), 1, "no such order"),
        ("step-curves", ("welfare",), 5801, "welfare: stated as"),
        ("step-curves", ("bound",), 5000, "bound: lies below"),
        ("step-curves", ("bound",), 6000, "status: optimal, but"),
        ("step-curves", ("net_positions", "A", 0), 3, "net position"),
        ("linear-curves", ("prices", "A", 0), 40.01, "rejected in the money"),
        ("merit-orders", ("accepted", "third"), 5, "third: served while second"),
        ("minimum-acceptance-ratio", ("accepted", "b"), 0.4, "neither 0 nor from its MAR"),
        ("minimum-acceptance-ratio", ("prices", "A", 0), 20, "b: paradoxically accepted"),
        ("child-saves-parent", ("accepted", "parent"), 0, "exceeds that of its parent"),
        ("child-saves-parent", ("accepted", "dear-child"), 1, "dear-child: paradoxically accepted"),
        ("exclusive-group", ("accepted", "hour"), 1, "its ratios sum to 2"),
        ("flexible-order", ("accepted", "f"), 1, "f: paradoxically accepted"),
        ("flexible-order", ("accepted", "f"), 4, "not of the form"),
        ("minimum-acceptance", ("accepted", "x", "quantities", 0), 0, "below its minimum acceptance"),
        ("minimum-acceptance", ("accepted", "x", "quantities", 0), 20, "does not trade what is best"),
        ("load-gradient", ("accepted", "x", "quantities", 0), 0, "load gradient is exceeded"),
        ("minimum-income-scheduled-stop", ("accepted", "x", "quantities", 0), 0, "(inactive): rejected in the money"),
        (
            "minimum-income-scheduled-stop",
            ("accepted", "x"),
            {"active": True, "quantities": [20, 20]},
            "misses its minimum income by 100",
        ),
        (
            "legacy-minimum-income",
            ("accepted", "x"),
            {"active": True, "quantities": [10, 10]},
            "misses its minimum income by 100",
        ),
        ("pun", ("pun", 0), 40, "purchase-weighted mean"),
        ("congestion", ("flows", "A-B", 0), 60, "exceeds its capacity"),
        ("congestion", ("flows", "A-B", 0), 40, "prices and flows disagree"),
        ("line-ramp", ("flows", "A-B", 1), 100, "its ramp is exceeded"),
        ("flow-based", ("accepted", "sa"), 150, "its RAM is exceeded"),
        ("flow-based", ("prices", "C", 0), 70, "prices and flows disagree"),
    ],
)
def test_verify_finds_each_broken_rule(cli, tmp_path, name, path, value, message):
    case, result = CASES / f"auction/{name}.json", tmp_path / "r.json"
    cli("auction", "clear", case, "-o", result)
    document = read_json(result)
    spoil(document, path, value)
    result.write_text(json.dumps(document))
    ran = cli("auction", "verify", case, result)
    assert ran.status == 1 and message in ran.out, ran.out


@pytest.mark.parametrize(
    ("name", "question", "words"),
    [
        ("paradoxical-rejection", [], "paradoxically rejected and forgoes 1,000.00 EUR"),
        ("step-curves", ["--zone", "A", "--period", 1], "set by s (sell in A, 80 MW accepted)"),
        ("congestion", ["--zone", "B"], "Line A-B splits it from A at 20.00 EUR/MWh: it is full at 50 MW"),
        ("line-ramp", ["--zone", "B", "--period", 2], "its ramp holds the flow at 80 MW"),
        ("losses-and-tariff", ["--zone", "B"], "set by sa1"),
        ("flow-based", ["--zone", "C"], "Constraint e binds at 100 MW with a shadow price of 80.00"),
        ("minimum-acceptance-ratio", ["--zone", "A"], "set by block b"),
        ("price-midpoint", ["--zone", "A"], "No order here is at the money"),
        (
            "child-saves-parent",
            ["--order", "parent"],
            "loses 100.00 EUR, which its accepted descendants cover with 300.00 EUR",
        ),
        ("child-saves-parent", ["--order", "dear-child"], "out of the money and would lose 50.00 EUR"),
        ("exclusive-group", ["--order", "hour"], "group g is taken by half"),
        ("flexible-order", ["--order", "f"], "Accepted in period 2"),
        ("merit-orders", ["--order", "third"], "merit numbers decide"),
        ("minimum-income-scheduled-stop", ["--order", "x"], "miss its minimum income by 100.00 EUR"),
        ("load-gradient", ["--order", "x"], "out of the money in periods 1"),
        ("pun", ["--order", "b2"], "the PUN is 37.14"),
    ],
)
def test_explain(cli, tmp_path, name, question, words):
    case = CASES / f"auction/{name}.json"
    cli("auction", "clear", case, "-o", tmp_path / "r.json")
    assert words in cli("auction", "explain", case, tmp_path / "r.json", *question).out


@pytest.mark.parametrize("path", AUCTION_CASES, ids=lambda path: path.stem)
def test_every_order_and_price_has_an_explanation(path):
    clearing = tieline.clear(tieline.load_case(path))
    texts = [clearing.explain(order.id) for order in clearing.case.orders()]
    texts += [clearing.explain(zone=zone, period=len(prices)) for zone, prices in clearing.result.prices.items()]
    assert all(text.count("\n") >= 1 for text in texts)
