"""The memory of all services over twenty simulated days of trading, on Kafka."""

import gc
import shutil
from pathlib import Path

from load import OrderFlow, write_busy_market
from local_kafka import Kafka
from measure import WORK, print_table
from tieline.cli.through import simulated
from tieline.market.calendar import parse_time
from tieline.market.units import HOUR_NS

FOLDER = WORK / "memory"
OPERATIONS_AN_HOUR = 2000


def days(kafka):
    market, now_ns = write_busy_market(FOLDER / "market.json", "sample"), parse_time("2026-06-10T00:00+02:00")
    flow = OrderFlow(market, "aurora", now_ns, depth=1000)
    with simulated(market, now_ns, FOLDER / "data", kafka.servers) as running:
        for day in range(1, 21):
            for _ in range(24):
                flow.move_to(now_ns)
                for _ in range(OPERATIONS_AN_HOUR // 1000):
                    running.client("nemo:aurora").operate(flow.batch(1000))
                running.clock.at_ns = now_ns = now_ns + HOUR_NS
                running.settle()
            if day not in (1, 2, 5, 10, 15, 20):
                continue
            gc.collect()
            host, pages = running.process.host, int(Path("/proc/self/statm").read_text().split()[1])
            yield (
                day,
                f"{pages / 256:.0f} MiB",
                f"{sum(len(host.runner(log).state()) for log in host.logs) / 2**20:.1f} MiB",
            )


if __name__ == "__main__":
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir(parents=True)
    with Kafka(FOLDER / "broker") as broker:
        print_table(("day", "resident memory", "machines' state"), days(broker))
