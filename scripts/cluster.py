"""Starts Kafka and every service as local processes, until Ctrl-C. `make cluster` runs this."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from local_kafka import ROOT, Kafka, free_ports, missing

TIELINE = [sys.executable, "-m", "tieline"]
SERVICES = ("allocator", "shard", "coordinator", "gateway", "marketdata")


def is_serving(port: int, service: str = "") -> bool:
    with grpc.insecure_channel(f"127.0.0.1:{port}") as channel:
        try:
            answer = health_pb2_grpc.HealthStub(channel).Check(
                health_pb2.HealthCheckRequest(service=service), timeout=1
            )
        except grpc.RpcError:
            return False
    return answer.status == health_pb2.HealthCheckResponse.SERVING


class Cluster:
    """Processes are named after their service; a suffix, as in `shard-standby`, makes another copy."""

    def __init__(
        self, folder: Path, brokers: str, market: str = "sample", prefix: str = "tieline", **settings: str
    ) -> None:
        self.folder, self._market = folder, market
        self.program = TIELINE
        self.address = f"kafka://{brokers}/{prefix}"
        shared = {"brokers": brokers, "topic_prefix": prefix, "credentials": str(folder / "credentials"), **settings}
        self.environment = os.environ | {f"TIELINE_{key.upper()}": value for key, value in shared.items()}
        self.ports: dict[str, dict[str, int]] = {}
        self.processes: dict[str, subprocess.Popen[bytes]] = {}

    def __enter__(self) -> "Cluster":
        self.folder.mkdir(parents=True, exist_ok=True)
        for arguments in (["topics"], ["credentials", str(self.folder / "credentials")]):
            subprocess.run(
                [*TIELINE, *arguments, "--market", self._market],
                env=self.environment,
                check=True,
                stdout=subprocess.DEVNULL,
            )
        addresses = {name: f"127.0.0.1:{self._ports(name)['port']}" for name in SERVICES}
        (self.folder / "addresses.json").write_text(
            json.dumps({"address": addresses["gateway"], "services": addresses})
        )
        (self.folder / "broker.json").write_text(json.dumps({"address": self.address}))
        self._peers = ",".join(f"{name}={address}" for name, address in addresses.items())
        return self

    def _ports(self, name: str) -> dict[str, int]:
        if name not in self.ports:
            self.ports[name] = dict(zip(("port", "metrics_port", "console_port"), free_ports(3), strict=True))
        return self.ports[name]

    def start(self, *names: str, wait: bool = True, **settings: str) -> None:
        for name in names:
            own = {**self._ports(name), "peers": self._peers, **settings}
            environment = self.environment | {f"TIELINE_{key.upper()}": str(value) for key, value in own.items()}
            with self.journal(name).open("ab") as journal:
                command = [*self.program, "serve", name.partition("-")[0]]
                self.processes[name] = subprocess.Popen(
                    command, env=environment, stderr=journal, start_new_session=True
                )
        deadline = time.monotonic() + 120
        for name in names if wait else ():
            while not is_serving(self.ports[name]["port"]):
                if self.processes[name].poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"{name} did not become ready:\n{self.journal(name).read_text()[-3000:]}")
                time.sleep(0.1)

    def journal(self, name: str) -> Path:
        return self.folder / f"{name}.jsonl"

    def stop(self, name: str, how: signal.Signals = signal.SIGTERM) -> int:
        process = self.processes.pop(name)
        process.send_signal(how)
        try:
            return process.wait(30)
        finally:
            process.kill()

    def __exit__(self, *_: object) -> None:
        for name in list(self.processes):
            self.stop(name, signal.SIGKILL)


def main() -> None:
    if reason := missing():
        sys.exit(reason)
    folder = ROOT / ".tieline/cluster"
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), Kafka(folder / "kafka") as kafka, Cluster(folder, kafka.servers) as cluster:
        cluster.start(*SERVICES)
        print(f"Kafka at {kafka.servers}; journals in {folder}")
        for name, ports in cluster.ports.items():
            print(
                f"  {name:12} gRPC 127.0.0.1:{ports['port']}   metrics http://127.0.0.1:{ports['metrics_port']}/metrics"
            )
        print(f"Console: http://127.0.0.1:{cluster.ports['marketdata']['console_port']}/")
        print("Try: tieline nemo sell 5 --price 70 --as aurora --zone FR --data .tieline/cluster", flush=True)
        with suppress(KeyboardInterrupt):
            signal.pause()
        for name in SERVICES[::-1]:
            cluster.stop(name)


if __name__ == "__main__":
    main()
