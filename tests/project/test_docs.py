"""Runs the examples in the README and the docs.

A `console` block is run command by command, and each line under a command must appear in its output.
A `python` block is run as a script. A block whose info string names a file, as in `json case.json`,
is written to that file. An `sh` block needs a clone, a cluster or Docker, and is only read.
"""

import os
import re
import shlex
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
ENVIRONMENT = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}", "MPLBACKEND": "agg"}


def blocks(page):
    return re.findall(r"(?ms)^```(\w+) ?(\S*)\n(.*?)^```", page.read_text())


def squeezed(text):
    return " ".join(text.split())


def run_console(text, folder, stack):
    for command, expected in re.findall(r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)", text):
        if command.endswith("&"):
            server = subprocess.Popen(
                shlex.split(command[:-1]), cwd=folder, env=ENVIRONMENT, stdout=subprocess.PIPE, text=True
            )
            stack.callback(stack.enter_context(server).send_signal, signal.SIGINT)
            output = "".join(server.stdout.readline() for _ in range(5))
        else:
            output = subprocess.run(
                command, shell=True, cwd=folder, env=ENVIRONMENT, check=True, capture_output=True, text=True
            ).stdout
        for line in expected.splitlines():
            assert all(squeezed(part) in squeezed(output) for part in line.split("...")), (
                f"{command} printed:\n{output}"
            )


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(kind in ("console", "python") for kind, _, _ in blocks(page))],
    ids=lambda page: page.name,
)
def test_examples(page, tmp_path):
    with ExitStack() as stack:
        for kind, name, text in blocks(page):
            if name:
                (tmp_path / name).write_text(text)
            elif kind == "console":
                run_console(text, tmp_path, stack)
            elif kind == "python":
                subprocess.run([sys.executable, "-c", text], cwd=tmp_path, env=ENVIRONMENT, check=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_make_targets_exist(page):
    text, targets = page.read_text(), re.findall(r"(?m)^([a-z-]+):", (ROOT / "Makefile").read_text())
    assert [link for link in re.findall(r"\]\((?!http)([^)#]+)", text) if not (page.parent / link).exists()] == []
    assert set(re.findall(r"(?m)(?:^|`)make ([a-z-]+)", text)) <= set(targets)


def test_the_table_of_articles_names_real_tests():
    text = (ROOT / "docs/methodologies.md").read_text()
    tests = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    named = re.findall(r"`(test_\w+)`", text)
    assert len(named) > 10 and [name for name in named if f"def {name}(" not in tests] == []
