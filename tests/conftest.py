"""Fixtures that all tests share. Under TIELINE_NO_SKIPS, as in CI, a test that would skip fails."""

import gc
import os
import shutil
import signal
import sys
from typing import NamedTuple

import pytest

from support import SHARED, tieline

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "agg")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that start brokers or take the default ports run one after another, beside all the rest."""
    for item in items:
        if item.path.parent.name in ("cluster", "log", "operations") or item.path.name == "test_docs.py":
            item.add_marker(pytest.mark.xdist_group("servers"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("TIELINE_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"may not be skipped here: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "tools/check_auction.py").exists():
        pytest.skip("../shared is not here")
    return SHARED


@pytest.fixture(scope="session")
def referee(shared):
    """`check(case, result, expected)` of the checker that shares no code with the project."""
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(shared / "tools"))
    from check_auction import check

    return lambda *documents: check(*documents).faults


class Ran(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs the command in this process, and undoes what it tunes for a process of its own."""
    from tieline.cli import main

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["tieline", *map(str, arguments)])
        thresholds, handler = gc.get_threshold(), signal.getsignal(signal.SIGINT)
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main.main()
        gc.enable()
        gc.unfreeze()
        gc.set_threshold(*thresholds)
        signal.signal(signal.SIGINT, handler)
        return Ran(ended.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def demo_day(tmp_path_factory):
    """The data folder of a played day. Tests only read it."""
    folder = tmp_path_factory.mktemp("demo") / "day"
    assert "Replay gives the same state" in tieline("demo", "--data", folder, "--exit").stdout
    return folder


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    from tieline.files.markets import read_market
    from tieline.service.credentials import issue

    folder = tmp_path_factory.mktemp("certificates")
    issue(folder, read_market("sample"))
    (folder / "store.pem").write_bytes((folder / "server.key").read_bytes() + (folder / "server.pem").read_bytes())
    return folder


@pytest.fixture(scope="session")
def local_kafka():
    import local_kafka

    if reason := local_kafka.missing():
        pytest.skip(reason)
    return local_kafka.Kafka


@pytest.fixture(scope="session")
def kafka(local_kafka, tmp_path_factory, certificates):
    with local_kafka(tmp_path_factory.mktemp("kafka"), key_store=certificates / "store.pem") as running:
        yield running


@pytest.fixture
def page():
    """A page in the system's Chromium. A script error, or a request to anywhere else, fails the test."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])
        page, errors, requests = browser.new_page(viewport={"width": 1440, "height": 860}), [], []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("request", lambda request: requests.append(request.url))
        yield page
        browser.close()
    assert not errors
    assert all(url.startswith(("file:", "data:", "http://127.0.0.1:")) for url in requests)
