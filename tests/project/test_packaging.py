"""The wheel, built with a C compiler and without one, and run outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from oracles import plain_matcher
from oracles.random_markets import random_scenario
from support import ROOT, read_json, tieline, tool


@pytest.mark.parametrize("compiler", ["gcc", "false"])
def test_the_wheel_works_with_and_without_a_compiler(tmp_path, compiler):
    source, site = tmp_path / "source", tmp_path / "site"
    for folder in ("src", "services"):
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__", "*.egg-info"))
    for name in ("pyproject.toml", "setup.py", "README.md"):
        shutil.copy(ROOT / name, source)
    environment = {name: value for name, value in os.environ.items() if name != "TIELINE_PURE"} | {
        "CC": tool(compiler),
        "CFLAGS": "-O0",
    }
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", source],
        check=True,
        env=environment,
        capture_output=True,
    )
    zipfile.ZipFile(next(source.glob("dist/*.whl"))).extractall(site)
    shutil.rmtree(source)

    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    where = subprocess.check_output(
        [sys.executable, "-c", "import tieline.continuous.matcher as m; print(m.__file__)"], text=True, **outside
    )
    assert where.startswith(str(site)) and where.strip().endswith(".so" if compiler == "gcc" else ".py")
    assert (site / "tieline_marketdata/static/index.html").exists() and (site / "tieline/web/report.html").exists()
    for seed in range(4):
        lines = random_scenario(seed, 300)
        (tmp_path / "s.jsonl").write_text("\n".join(map(json.dumps, lines)))
        tieline("continuous", "run", "s.jsonl", "-o", "r.json", *["--through-services"] * (seed == 0), **outside)
        assert plain_matcher.run(lines).items() <= read_json(tmp_path / "r.json").items()
    verified = tieline("replay", "verify", ROOT / "tests/fixtures/format-1-day.zip", "--json", **outside).stdout
    assert json.loads(verified) == read_json(ROOT / "tests/fixtures/format-1-day.json")


def test_help_loads_no_heavy_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "tieline", "--help"], capture_output=True, text=True, check=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded and not loaded & {"numpy", "grpc", "rich", "msgspec", "google.protobuf", "pandas"}


def test_shell_completion():
    from pathlib import Path

    words = {"_TIELINE_COMPLETE": "complete_bash", "COMP_WORDS": "tieline auction c", "COMP_CWORD": "2"}
    completed = subprocess.check_output([Path(sys.executable).with_name("tieline")], env=os.environ | words, text=True)
    assert completed.split() == ["clear", "convert"]
