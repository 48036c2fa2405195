"""Five service processes, a Kafka broker and the load on one machine; beside relays that do no work."""

import asyncio
import os
import shutil
import signal
import sys
import time
from pathlib import Path

from cluster import SERVICES, Cluster
from load import OrderFlow, write_busy_market
from local_kafka import Kafka
from measure import ROOT, WORK, print_table
from tieline.client import Client
from traffic import Traffic

OPERATIONS, PACED_SECONDS, PACE_SECONDS = 100_000, 10, 0.01
FOLDER = WORK / "kafka"
LOOP = asyncio.Runner()  # gRPC keeps calling into the first event loop that it sees


def cpu_seconds(process):
    user, system = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def measure(kafka, sample, services, costs=None):
    market, name = write_busy_market(FOLDER / "market.json", sample), f"{sample}-{services}"
    with Cluster(FOLDER / name, kafka.servers, str(FOLDER / "market.json"), name, log_level="warning") as cluster:
        if costs is None:
            cluster.program = [sys.executable, str(ROOT / "benchmarks/relay.py")]
        cluster.start(*SERVICES)
        token = (cluster.folder / "credentials/tokens/nemo-aurora.token").read_text()
        traffic = Traffic(f"127.0.0.1:{cluster.ports['gateway']['port']}", token, market, PACE_SECONDS)
        before = {service: cpu_seconds(process) for service, process in cluster.processes.items()}
        rate = LOOP.run(traffic.measure(OPERATIONS, 0))[0]
        if costs is not None:
            costs |= {
                service: (cpu_seconds(cluster.processes[service]) - before[service]) / OPERATIONS for service in before
            }
        _, median, p99 = LOOP.run(traffic.measure(0, PACED_SECONDS))
        return f"{len(market.zones)} zones", services, f"{rate:,.0f}", f"{median:.0f} ms", f"{p99:.0f} ms"


def takeovers(kafka):
    """The longest wait for an answer in the two seconds after each primary is killed."""
    market = write_busy_market(FOLDER / "market.json", "europe")
    with Cluster(FOLDER / "standby", kafka.servers, str(FOLDER / "market.json"), "standby") as cluster:
        cluster.start(*SERVICES[:4], *(f"{service}-standby" for service in SERVICES[:3]))
        flow = OrderFlow(market, "aurora", time.time_ns())
        with Client.local(cluster.folder, "nemo:aurora") as client:
            for service in (None, *SERVICES[:3]):
                waits, until = [], time.perf_counter() + 2
                if service:
                    cluster.stop(service, signal.SIGKILL)
                while (started := time.perf_counter()) < until:
                    client.operate(flow.batch(20))
                    waits.append(time.perf_counter() - started)
                if service:
                    yield service, f"{1000 * max(waits):.0f} ms"


if __name__ == "__main__":
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir(parents=True)
    costs = {}  # of the last run
    with Kafka(FOLDER / "broker") as broker:
        rows = (
            measure(broker, sample, *arguments)
            for sample in ("sample", "europe")
            for arguments in (("baseline",), ("Tieline", costs))
        )
        print_table(("market", "services", "operations a second, in batches", "median at 1,000 a second", "p99"), rows)
        print_table(
            ("service", "CPU for one operation"), ((name, f"{1e6 * cost:.0f} µs") for name, cost in costs.items())
        )
        print_table(("primary killed", "longest wait for an answer"), takeovers(broker))
