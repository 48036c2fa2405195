import csv
import json
import warnings

import jsonschema
import openpyxl
import pandas as pd
import pytest

import tieline
from support import AUCTION_CASES, CASES, read_json

HOSTILE = ["=1+1", "</script><img src=x onerror=alert(1)>", "[bold]x"]


@pytest.fixture
def hostile_case(tmp_path):
    """The paradoxical rejection, with ids that a spreadsheet, a page and a terminal would each act on."""
    text = (CASES / "auction/paradoxical-rejection.json").read_text()
    for old, new in zip(('"s1"', '"b"', '"A"'), HOSTILE, strict=True):
        text = text.replace(old, json.dumps(new))
    (tmp_path / "case.json").write_text(text)
    return tmp_path / "case.json"


def test_text_stays_text_in_spreadsheets_and_on_the_terminal(cli, hostile_case, tmp_path):
    assert "[bold]x" in cli("auction", "clear", hostile_case, "-o", tmp_path / "r.csv", "-o", tmp_path / "r.xlsx").out
    cells = [
        cell for row in openpyxl.load_workbook(tmp_path / "r.xlsx")["orders"] for cell in row if cell.value == "=1+1"
    ]
    assert [cell.data_type for cell in cells] == ["s"]
    rows = list(csv.DictReader((tmp_path / "r.csv").read_text().splitlines()))
    assert [row["accepted"] for row in rows if row["id"] == "'=1+1"] == ["100.0"]
    assert [row["price"] for row in rows if row["table"] == "prices"] == ["50.0"]
    cli("auction", "convert", hostile_case, tmp_path / "tables")
    assert tieline.load_case(tmp_path / "tables").curves[0].id == "=1+1"


def test_the_report_in_a_browser(cli, hostile_case, page, tmp_path):
    cli("auction", "clear", hostile_case, "--report", tmp_path / "out.html")
    page.goto((tmp_path / "out.html").as_uri())
    assert "50.00 EUR/MWh · 100.0 MW" in page.locator("#curves").text_content()
    assert HOSTILE[1] in page.inner_text("#paradoxes") and "forgoes 1,000.00 EUR" in page.inner_text("#paradoxes")
    assert page.locator("img").count() == 0

    cli("auction", "clear", CASES / "auction/congestion.json", "--report", tmp_path / "out.html")
    page.reload()
    page.select_option("#zone", label="B")
    assert "60.00 EUR/MWh · 200.0 MW" in page.locator("#curves").text_content()
    assert (page.locator("#prices polyline").count(), page.locator("#flows polyline").count()) == (2, 1)
    assert "full in 1 of 1 periods" in page.inner_text("#congestion")


@pytest.mark.parametrize(
    ("name", "resolution"), [("long-day", "60min"), ("short-day", "60min"), ("period-order", "15min")]
)
def test_entsoe_py_reads_the_price_document_back(tmp_path, name, resolution):
    from entsoe.parsers import parse_prices

    clearing = tieline.clear(tieline.load_case(CASES / f"auction/{name}.json"))
    clearing.save(tmp_path / "{zone}.xml")
    with warnings.catch_warnings(action="ignore"):
        read = parse_prices((tmp_path / "A.xml").read_text())[resolution]
    assert list(read.items()) == list(clearing.prices["A"].items())


def test_the_schema_takes_every_case_and_refuses_what_the_reader_does(cli):
    validator = jsonschema.Draft202012Validator(json.loads(cli("auction", "schema").out))
    for case in map(read_json, AUCTION_CASES):
        validator.validate(case)
    assert not any(
        validator.is_valid(case | change)
        for change in ({"colour": 1}, {"zones": [{"id": "A", "mtu": 20}]}, {"zones": [{"id": "\x01"}]})
    )


def test_the_python_api_gives_frames_and_plots():
    clearing = tieline.clear(tieline.load_case(CASES / "auction/zones-of-different-mtu.json"))
    assert clearing.prices.to_dict("list") == {"A": [20, 60], "B": [50, 50]}
    assert str(clearing.flows.index[1]) == "2026-06-10 10:15:00+02:00" and list(clearing.net_positions["B"]) == [
        -30,
        -30,
    ]
    assert clearing.orders.set_index("id").loc["sb", "accepted"] == 70 and clearing.verify() == []
    assert [list(patch.get_data().values) for patch in clearing.plot_prices().patches] == [[20, 60], [50]]
    assert [line.get_label() for line in clearing.plot_curves("B", 1).lines] == ["supply", "demand", "50.00 EUR/MWh"]


def test_a_case_from_a_frame_and_one_changed_in_python():
    start = pd.Timestamp("2026-06-10 10:00", tz="Europe/Brussels")
    steps = pd.DataFrame(
        {"zone": "A", "period": start, "side": ["sell", "buy"], "price": [20.125, 90], "quantity": [50, 30]}
    )
    case = tieline.build_case(steps, mtu=60)
    assert tieline.clear(case).prices["A"][start] == 20.125
    case.curves[0].steps = [(float("nan"), 1)]
    with pytest.raises(tieline.BadInput, match="steps"):
        tieline.clear(case)


def test_a_backtest_steps_the_market():
    market = tieline.Backtest("sample")
    at, start = pd.Timestamp("2026-06-10 12:00", tz="Europe/Brussels"), "2026-06-10T18:00+02:00"
    terms = {"at": at, "start": start, "minutes": 60, "quantity": 5}
    market.step("submit", id="s", zone="FR", side="sell", price=40, **terms)
    assert market.step("view", at=at, zone="DE", start=start, minutes=60).view.sell == [(40, 5)]
    assert market.step("submit", id="s", zone="DE", side="buy", price=50, **terms).refused == "DUPLICATE_ID"
    assert [
        trade.price for trade in market.step("submit", id="b", zone="DE", side="buy", price=50, **terms).trades
    ] == [40]
    assert (list(market.trades["sell_zone"]), list(market.flows["flow"]), market.resting) == (["FR"], [-5] * 4, {})
