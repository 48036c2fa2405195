import csv
import gzip
import io
from datetime import datetime

import openpyxl
import pytest

import tieline
from support import AUCTION_CASES, read_json

ROWS = [
    ["zone", "period", "side", "price", "quantity"],
    ["Zürich", 11, "sell", 20.5, 1250.5],
    ["Zürich", 11, "sell", -3, 100],
    ["Zürich", 11, "buy", 1000.25, 700],
]
CLEAN = "\n".join(",".join(map(str, row)) for row in ROWS) + "\n"
GERMAN = (
    "zone;period;side;price;quantity\nZürich;11;sell;20,5;1.250,5\nZürich;11;sell;−3;100\nZürich;11;buy;1 "
    "000,25 €;700\n"
)
OPTIONS = {"day": "2026-06-10", "mtu": 60}


def load(tmp_path, content, **options):
    (tmp_path / "bids.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return tieline.load_case(tmp_path / "bids.csv", **options)


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        gzip.compress(CLEAN.encode()),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n,,,,\n")),
        *(CLEAN.replace(",", delimiter) for delimiter in (";", "\t", " , ")),
        GERMAN,
        CLEAN.replace("ü", "u\u0308", 1),
        "sep=;\n" + GERMAN,
        CLEAN.replace("1250.5", '"1,250.5"'),
        "Bids, as of Monday\n\n" + CLEAN,
        CLEAN.replace("zone,period,side,price,quantity", "Bidding Zone, HOUR ,Side,Price (EUR/MWh),Volume [MW]"),
        CLEAN.replace("sell", "Ask").replace("buy", "BID"),
        CLEAN.replace("sell", "supply").replace("Zürich,11,buy", "ZÜRICH,11,demand"),
        *(
            CLEAN.replace(",11,", f",{start},")
            for start in (
                "10:00",
                "10:00-11:00",
                "2026-06-10 10:00",
                "2026-06-10T08:00Z",
                "10.06.2026 10:00",
                "10 Jun 2026 10:00",
                "6/10/2026 10:00 AM",
            )
        ),
    ],
    ids=lambda _: "",
)
def test_as_people_save_it(tmp_path, content):
    case = load(tmp_path, content, **OPTIONS)
    assert case == load(tmp_path, CLEAN, **OPTIONS)
    assert tieline.clear(case).result.prices["Zürich"][10] == 20.5


def test_a_code_page_is_never_guessed_in_silence(tmp_path, caplog):
    polish = CLEAN.replace("Zürich", "Łódz").encode("cp1250")
    load(tmp_path, polish, **OPTIONS)
    assert "read as cp1252; --encoding names another" in caplog.text
    with pytest.raises(tieline.BadInput, match="line 2: byte 0xfc is not utf-8"):
        load(tmp_path, CLEAN.encode().replace("ü".encode(), b"\xfc", 1), **OPTIONS)
    assert load(tmp_path, polish, encoding="cp1250", **OPTIONS).zones[0].id == "Łódz"


HEADER = "zone;period;side;price;quantity\n"


@pytest.mark.parametrize(
    ("rows", "options", "message", "settled", "expected"),
    [
        (
            "A;1;sell;1;1.234",
            OPTIONS,
            "line 2: quantity: '1.234' could be 1.234 or 1234; settle it with --decimal",
            {"decimal": "comma"},
            [(1, 1234)],
        ),
        (
            "A;01/02/2026 03:00;sell;1;1",
            {"mtu": 60},
            "settle it with --dates day-first",
            {"dates": "month-first"},
            [(4, 1)],
        ),
        (
            "A;2026-10-25 02:00;sell;1;1",
            {"mtu": 60},
            "comes twice.*--repeated-hour",
            {"repeated_hour": "second"},
            [(4, 1)],
        ),
        (
            "A;02:30;sell;1;1\nA;02:00;sell;1;2",
            {"mtu": 30, "day": "2026-10-25"},
            "comes twice",
            {"repeated_hour": "in-order"},
            [(6, 1), (7, 2)],
        ),
        ("A;1;sell;1;1", {"mtu": 60}, "--day DATE", {"day": "2026-06-10"}, [(1, 1)]),
        ("A;1;sell;1;1", {"day": "2026-06-10"}, "--mtu 15, 30 or 60", {"mtu": 15}, [(1, 1)]),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(tmp_path, rows, options, message, settled, expected):
    with pytest.raises(tieline.BadInput, match=message):
        load(tmp_path, HEADER + rows, **options)
    assert [
        (curve.period, curve.steps[0][1]) for curve in load(tmp_path, HEADER + rows, **options, **settled).curves
    ] == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + "A;1;sell;NaN;1", "line 2: price: 'NaN' is not a finite number"),
        (HEADER + "A;1;sell;1;-1", "line 2: quantity: expected a number >= 0"),
        (HEADER + "A;25;sell;1;1", "line 2: period: 25 lies outside the day"),
        (HEADER + "A;10:20;sell;1;1", "is not the start of a 60-minute period"),
        (HEADER + "A;1;hold;1;1", "line 2: side: 'hold' is not one of buy"),
        (HEADER + "A;1;sell;;1", "line 2: price: is empty"),
        (HEADER + "A;1;sell;1,5;1\nA;1;sell;1.5;1", "line 3: price: '1.5' has another decimal mark"),
        ("zone,period,side,price,quantity\nA,1,sell,1,5,1", "has 6 cells under 5 headings"),
        ("zone,period,side,price,quantity,mar\nA,1,sell,1,1,1", "unknown column 'mar'"),
        ("zone,period,side,price (ct/kWh),quantity\nA,1,sell,1,1", "prices are in EUR/MWh"),
        ("zone,period,side,price\nA,1,sell,1", "the column quantity is missing"),
        ("", "is empty"),
    ],
)
def test_a_bad_table_names_the_line_and_the_column(tmp_path, content, message):
    with pytest.raises(tieline.BadInput, match=message):
        load(tmp_path, content, **OPTIONS)


def test_a_workbook_with_a_title_and_real_times(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Bids"], [], ROWS[0], *([zone, datetime(2026, 6, 10, 10), *rest] for zone, _, *rest in ROWS[1:])]:
        book.active.append(row)
    book.save(tmp_path / "bids.xlsx")
    assert tieline.load_case(tmp_path / "bids.xlsx", mtu=60) == load(tmp_path, CLEAN, **OPTIONS)


@pytest.mark.parametrize("name", ["case.xlsx", "folder"])
@pytest.mark.parametrize("case", AUCTION_CASES, ids=lambda path: path.stem)
def test_a_case_goes_to_tables_and_back(cli, tmp_path, case, name):
    assert cli("auction", "convert", case, tmp_path / name).status == 0
    assert tieline.clear(tieline.load_case(tmp_path / name)).result == tieline.clear(tieline.load_case(case)).result


@pytest.mark.parametrize("name", ["t.xlsx", "t.csv", "t.json", "folder"])
def test_a_template_clears_as_it_says(cli, tmp_path, name):
    advice = cli("auction", "template", tmp_path / name).out.partition("tieline auction clear")[2].split()
    assert "Optimal" in cli("auction", "clear", *advice).out
    assert cli("auction", "template", tmp_path / name).status == 2


def test_omies_file_as_downloaded(cli, shared, tmp_path):
    ran = cli("auction", "clear", shared / "data/omie-curve-2009-01-02-hour-1.txt", "-o", tmp_path / "r.json")
    result = read_json(tmp_path / "r.json")
    assert (result["prices"], result["accepted"]["MI-sell-1"]) == ({"MI": [49.94]}, pytest.approx(25_347.1))
    assert "49.94" in ran.out and "25,347.1" in ran.out and not ran.err


def test_a_newer_omie_file_is_in_euros_and_quarter_hours(tmp_path):
    head = (
        "OMIE;;;\n\nPeriodo;Fecha;Pais;Unidad;Tipo Oferta;Potencia Compra/Venta;Precio Compra/Venta;Ofertada "
        "(O)/Casada (C);\n"
    )
    steps = ("C;1.000,0;15,00;O", "V;2.000,0;9,50;O", "V;1.000,0;1,00;C")
    rows = "".join(f"H2Q3;01/10/2025;ES;;{step};\n" for step in steps)
    case = load(tmp_path, head + rows)
    assert (case.start, tieline.clear(case).result.prices) == ("2025-10-01T01:30+02:00", {"ES": [9.5]})


def test_a_scenario_as_tables(cli, tmp_path):
    (folder := tmp_path / "scenario").mkdir()
    (folder / "zones.csv").write_text("id;products\nA;15 60\nB;\n")
    (folder / "borders.csv").write_text("id,from,to\nA-B,A,B\n")
    (folder / "operations.csv").write_text(
        "At;Op;Id;Zone;Side;Start;Minutes;Price;Quantity;Border;Forward;Backward;Basket;Execution\n"
        "10.06.2026 12:00;Capacity;;;;10.06.2026 18:00;60;;;A-B;6;0\n"
        "10.06.2026 12:00;;=s;a;ask;10.06.2026 18:00;60;40,5;10\n"
        "10.06.2026 12:01;;b1;B;bid;10.06.2026 18:00;60;50;2;;;;first;fok\n"
        "10.06.2026 12:01;;b2;B;bid;10.06.2026 18:00;60;50;5;;;;first;fok\n"
        "10.06.2026 12:02;;b3;B;bid;10.06.2026 18:00;60;50;9\n"
    )
    assert cli("continuous", "run", folder, "-o", tmp_path / "r.csv").status == 0
    assert list(csv.reader(io.StringIO((tmp_path / "r.csv").read_text())))[1:] == [["b3", "'=s", "40.5", "6.0"]]
