"""The embedded market over gRPC with fsync on, and then the replay of the logs that this leaves."""

import asyncio
import json
import os
import shutil
import subprocess
import sys
import time

from load import write_busy_market
from measure import TIELINE, WORK, print_table, run
from tieline.log.files import FileLog
from tieline.market.calendar import market_text
from traffic import Traffic

OPERATIONS = int(sys.argv[1]) if sys.argv[1:] else 1_000_000
PACE_SECONDS = 0.003
DATA = WORK / "embedded"


def fsync_ms():
    descriptor, started = os.open(WORK / "probe", os.O_WRONLY | os.O_CREAT | os.O_TRUNC), time.perf_counter()
    for _ in range(200):
        os.write(descriptor, bytes(1000))
        os.fdatasync(descriptor)
    os.close(descriptor)
    return 5 * (time.perf_counter() - started)


def trade():
    shutil.rmtree(DATA, ignore_errors=True)
    DATA.mkdir(parents=True)
    market = write_busy_market(DATA / "market.json", "europe")
    with subprocess.Popen(
        [*TIELINE, "up", "--data", DATA, "--market", DATA / "market.json"], stdout=subprocess.PIPE
    ) as server:
        try:
            server.stdout.readline()
            address = json.loads((DATA / "addresses.json").read_text())["address"]
            traffic = Traffic(
                address, (DATA / "credentials/tokens/nemo-aurora.token").read_text(), market, PACE_SECONDS
            )
            rate, median, p99 = asyncio.run(traffic.measure(OPERATIONS, 30))
        finally:
            server.terminate()
            server.communicate()
    row = f"{rate:,.0f}", f"{median:.1f} ms", f"{p99:.1f} ms", f"{fsync_ms():.2f} ms"
    print_table(("operations a second, in batches", "median at 1,000 a second", "p99", "one bare fsync"), [row])


def replay():
    started, log = time.perf_counter(), FileLog(DATA / "log", writable=False)
    times = sorted(entry.timestamp_ns for name in log.names() for entry in log.read(name))
    reading = time.perf_counter() - started
    verifying = run(*TIELINE, "replay", "verify", DATA, "--json")
    counts = json.loads(verifying.output)
    shows = [
        run(*TIELINE, "replay", "show", DATA, "--at", market_text(times[len(times) * k // 13])).seconds
        for k in range(1, 13)
    ]
    rates = [
        f"{counts[name]:,} at {counts[name] / verifying.seconds:,.0f} a second" for name in ("records", "messages")
    ]
    row = f"{verifying.seconds:.1f} s", *rates, f"{reading:.1f} s", f"{max(shows):.2f} s"
    print_table(
        (
            "`verify`",
            "log records",
            "operations, reports and other messages in them",
            "only reading them",
            "slowest `show` of 12",
        ),
        [row],
    )


if __name__ == "__main__":
    trade()
    replay()
