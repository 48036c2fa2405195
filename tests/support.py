"""Paths, and ways to run the real command and a real market."""

import gzip
import json
import re
import secrets
import shutil
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
CASES = ROOT / "tests/cases"
TIELINE = [sys.executable, "-m", "tieline"]
AUCTION_CASES = sorted(path for path in (CASES / "auction").glob("*.json") if ".expected" not in path.name)
CONTINUOUS_CASES = sorted((CASES / "continuous").glob("*.jsonl"))


def read_json(path):
    return json.loads(gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes())


def expected_of(path):
    return read_json(path.with_name(path.name.partition(".")[0] + ".expected.json"))


def assert_as_expected(result, scenario):
    expected = {key: value for key, value in expected_of(scenario).items() if key != "why"}
    assert {key: result[key] for key in expected} == expected


def tieline(*arguments, status=0, **options):
    done = subprocess.run([*TIELINE, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def tool(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def fresh_prefix():
    return f"test-{secrets.token_hex(4)}"


def eventually(look, seconds=60):
    """The first true value that `look` gives."""
    deadline = time.monotonic() + seconds
    while not (found := look()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.1)
    return found


@contextmanager
def market_up(data, *options, **popen):
    """`tieline up` on free ports. The process gets `console` and `metrics`, the addresses that it printed."""
    ports = ["--port", "0", "--console-port", "0", "--metrics-port", "0"]
    command = [*TIELINE, "up", "--data", str(data), *ports, *map(str, options)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **popen) as process:
        try:
            banner = "".join(process.stdout.readline() for _ in range(5))
            assert "is ready" in banner
            process.console, process.metrics = re.findall(r"http://\S+", banner)
            yield process
        finally:
            process.terminate()
            process.wait(30)


class Trader(threading.Thread):
    """Sends batches until it is stopped or has sent its last, and sends a batch again until it is answered."""

    def __init__(self, connect, market, seed=1, batches=3000):
        from load import OrderFlow

        super().__init__(daemon=True)
        self._connect, self._batches, self._stopping = connect, batches, threading.Event()
        self._flow = OrderFlow(market, "aurora", time.time_ns(), seed, depth=200)
        self.acknowledged, self.answered_at, self.errors = set(), [], set()

    def run(self):
        from tieline.client import Refused

        client = self._connect()
        for _ in range(self._batches):
            batch, answers = self._flow.batch(20), None
            while answers is None and not self._stopping.wait(0.02):
                try:
                    answers = client.operate(batch)
                except Refused as refusal:
                    self.errors.add(refusal.code.name)
                    client.close()
                    client = self._connect()
            if answers is None:
                break
            self.answered_at.append(time.monotonic())
            self.acknowledged |= {
                op.submit.id for op, answer in zip(batch, answers, strict=True) if op.submit.id and not answer.reason
            }
        client.close()

    def wait_for_trading(self, batches=10):
        count = len(self.answered_at)
        eventually(lambda: len(self.answered_at) >= count + batches, 120)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self.join(120)

    def assert_nothing_lost_or_doubled(self):
        """By the NEMO's own stream: each acknowledged order was accepted once, and each side of a trade told once."""
        from tieline.v1.trading_pb2 import CHANGE_ACCEPTED, CHANGE_TRADED

        with self._connect() as client:
            reports = [
                report for update in client.updates(0).up_to(client.hubs().sequence) for report in update.executions
            ]
        accepted = [report.order_id for report in reports if report.change == CHANGE_ACCEPTED]
        sides = [(report.trade.id, report.side) for report in reports if report.change == CHANGE_TRADED]
        assert self.acknowledged and self.acknowledged <= set(accepted)
        assert len(accepted) == len(set(accepted))
        assert sides and len(sides) == len(set(sides))
