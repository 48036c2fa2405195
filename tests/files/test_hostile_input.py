"""No input ends in a traceback, and one past a limit is refused in little memory."""

import gzip
import io
import json
import os
import resource
import zipfile
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import tieline
from support import AUCTION_CASES, CONTINUOUS_CASES, ROOT, read_json
from support import tieline as run
from tieline.files.case_layout import case_grids
from tieline.files.sheets import csv_bytes, workbook_bytes

EXAMPLES = int(os.environ.get("TIELINE_EXAMPLES", "150"))
fuzz = settings(derandomize=True, max_examples=EXAMPLES, deadline=None, suppress_health_check=list(HealthCheck))
SMALL_CASES = [path for path in AUCTION_CASES if "day" not in path.stem]
ODD = [
    None,
    True,
    0,
    -1,
    1,
    2,
    15,
    60,
    0.5,
    1e-9,
    4000,
    1e7,
    1e308,
    10**30,
    "",
    "A",
    "B",
    "x",
    "\ud800",
    "0001-01-01T00:00Z",
    "2026-10-25 02:30",
    [],
    {},
    [[]],
    {"1": 0},
]


def places(document):
    for key, value in (
        document.items() if isinstance(document, dict) else enumerate(document) if isinstance(document, list) else ()
    ):
        yield document, key
        yield from places(value)


@st.composite
def mutated(draw, documents):
    document = json.loads(json.dumps(draw(st.sampled_from(documents))))
    for _ in range(draw(st.integers(1, 2))):
        parent, key = draw(st.sampled_from(list(places(document))))
        if draw(st.integers(0, 4)):
            parent[key] = json.loads(json.dumps(draw(st.sampled_from(ODD))))
        else:
            del parent[key]
    return document


@st.composite
def damaged(draw, contents):
    content = draw(st.sampled_from(contents))
    for _ in range(draw(st.integers(1, 3))):
        at, patch = (
            draw(st.integers(0, len(content))),
            st.binary(max_size=3) | st.sampled_from([b",", b";", b'"', b"\n", b"9" * 5000, b"/", b":", b"-"]),
        )
        content = content[:at] + draw(patch) + content[at + draw(st.integers(0, 3)) :]
    return content


@fuzz
@given(case=mutated([read_json(path) for path in SMALL_CASES]))
def test_any_case(cli, tmp_path, case):
    (tmp_path / "case.json").write_text(json.dumps(case))
    assert cli(
        "auction", "clear", tmp_path / "case.json", "--report", tmp_path / "r.html", "-o", tmp_path / "r.csv"
    ).status in (0, 1, 2)


@fuzz
@given(data=st.data())
def test_any_result(cli, tmp_path, data):
    case = data.draw(st.sampled_from(SMALL_CASES))
    cli("auction", "clear", case, "-o", tmp_path / "r.json")
    (tmp_path / "r.json").write_text(json.dumps(data.draw(mutated([read_json(tmp_path / "r.json")]))))
    for command in (["verify"], ["explain"], ["explain", "--zone", "A"]):
        assert cli("auction", *command, case, tmp_path / "r.json").status in (0, 1, 2)


@fuzz
@given(lines=mutated([[json.loads(line) for line in path.read_text().splitlines()] for path in CONTINUOUS_CASES]))
def test_any_scenario(cli, tmp_path, lines):
    (tmp_path / "s.jsonl").write_text("\n".join(map(json.dumps, lines)))
    assert cli("continuous", "run", tmp_path / "s.jsonl", "-o", tmp_path / "r.json").status in (0, 2)


@fuzz
@given(grids=mutated([case_grids(tieline.load_case(path)) for path in SMALL_CASES]))
def test_any_tables(tmp_path_factory, grids):
    folder = tmp_path_factory.mktemp("tables")
    for name, grid in grids.items():
        rows = [row for row in grid if isinstance(row, list)] if isinstance(grid, list) else []
        (folder / f"{name}.csv").write_bytes(
            csv_bytes([[ascii(cell)[1:-1] if isinstance(cell, str) else cell for cell in row] for row in rows])
        )
    with suppress(tieline.BadInput, tieline.Failure):
        assert tieline.clear(tieline.load_case(folder)).verify() == []


TABLE = b"zone;period;side;price;quantity\nA;10.06.2026 10:00;sell;20,5;1.250,5\nA;11;buy;90;7\n"
OMIE = b"Hora;Fecha;Pais;Unidad;Tipo Oferta;Energia;Precio;Ofertada (O);\n1;02/01/2009;MI;;C;3.922,0;18,030;O;\n"
WORKBOOK = workbook_bytes(case_grids(tieline.load_case(SMALL_CASES[0])))


@fuzz
@given(content=damaged([TABLE, TABLE, OMIE, TABLE.decode().encode("utf-16"), gzip.compress(TABLE, mtime=0), WORKBOOK]))
def test_any_bytes_as_a_table(cli, tmp_path, content):
    (tmp_path / "t.csv").write_bytes(content)
    assert cli("auction", "clear", tmp_path / "t.csv", "--mtu", 60).status in (0, 2)
    assert cli("continuous", "run", tmp_path / "t.csv").status == 2


@fuzz
@given(content=damaged([(ROOT / "src/tieline/samples/sample.toml").read_bytes()]))
def test_any_market_file(cli, tmp_path, content):
    (tmp_path / "m.toml").write_bytes(content)
    assert cli("market", "products", "--market", tmp_path / "m.toml", "--json").status in (0, 2)


def _zip_bomb():
    content = io.BytesIO()
    with (
        zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/sharedStrings.xml", "w") as member,
    ):
        for _ in range(300):
            member.write(bytes(1 << 20))
    return content.getvalue()


@pytest.mark.parametrize(
    ("command", "name", "make", "message"),
    [
        ("auction clear", "c.json.gz", lambda: gzip.compress(bytes(1 << 26)) * 64, "limit of 128 MiB"),
        ("auction clear", "c.json", lambda: b'{"zones": ' + b"[" * 10**6, "nests deeper than the limit"),
        ("auction clear", "c.xlsx", _zip_bomb, "limit of 256 MiB"),
        ("auction clear", "c.csv", lambda: b"a,b\n" * 3_000_000, "limit of 2,000,000"),
        ("auction clear", "c.csv", lambda: b"," * (60 << 20), "limit of 100,000 characters"),
        ("continuous run", "s.jsonl.gz", lambda: gzip.compress(b"x" * (1 << 26)) * 64, "limit of 1 MiB"),
        ("market check --market", "m.toml", lambda: b"zones = " + b"[" * 10**5, "nests deeper than the limit"),
    ],
)
def test_a_file_past_a_limit_is_refused_under_a_memory_cap(tmp_path, command, name, make, message):
    (tmp_path / name).write_bytes(make())
    done = run(
        *command.split(),
        tmp_path / name,
        status=2,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30)),
    )
    assert message in done.stderr


def test_a_name_prints_on_a_terminal_that_lacks_its_letters(tmp_path):
    (tmp_path / "m.toml").write_text('name = "Süd"\nzones = [{ id = "A" }]', "utf-8")
    done = run("market", "check", "--market", tmp_path / "m.toml", env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert done.stdout.startswith("S\\xfcd: 1 zones")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_json_and_market_files_get_the_same_care(cli, tmp_path, encoding):
    sources = {
        "s.jsonl": CONTINUOUS_CASES[0],
        "c.json": SMALL_CASES[0],
        "m.toml": ROOT / "src/tieline/samples/sample.toml",
    }
    for (name, source), command in zip(
        sources.items(), ("continuous run", "auction clear", "market products --market"), strict=True
    ):
        text = source.read_text().replace('"A"', '"Ä"').replace('"BE"', '"BÉ"')
        (tmp_path / name).write_text(text, "utf-8")
        clean = cli(*command.split(), tmp_path / name)
        (tmp_path / name).write_bytes(text.replace("\n", "\r\n").encode(encoding))
        assert cli(*command.split(), tmp_path / name)[:2] == (0, clean.out)
