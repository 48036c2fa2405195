"""Runs real Apache Kafka in KRaft mode on loopback. Maven fetches it once into the ignored `.kafka/`.

python scripts/local_kafka.py fetch
"""

import base64
import os
import shutil
import socket
import subprocess
import sys
import time
import uuid
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
POM = ROOT / "scripts/kafka-pom.xml"
LIBS = ROOT / ".kafka/libs"
_SCRAM_LOGIN = "org.apache.kafka.common.security.scram.ScramLoginModule required;"


def missing() -> str | None:
    """Why Kafka cannot run here, if it cannot."""
    if shutil.which("java") is None:
        return "Java 17 is not installed"
    return None if (LIBS / "pom.xml").exists() else "Kafka is not fetched; run `make kafka`, which needs Maven"


def fetch() -> None:
    stamp = LIBS / "pom.xml"
    if stamp.exists() and stamp.read_bytes() == POM.read_bytes():
        return
    if shutil.which("mvn") is None:
        print("Maven is not installed, so Kafka is not fetched", file=sys.stderr)
        return
    shutil.rmtree(LIBS, ignore_errors=True)
    subprocess.run(
        ["mvn", "-q", "-B", "-f", POM, "dependency:copy-dependencies", f"-DoutputDirectory={LIBS}"], check=True
    )
    shutil.copy(POM, stamp)


def free_ports(count: int) -> list[int]:
    """From below the range that outgoing connections use, so a restarted process finds its port free."""
    ports, port = [], 10_000 + int.from_bytes(os.urandom(2)) % 20_000
    while len(ports) < count:
        port += 1
        try:
            socket.create_server(("127.0.0.1", port)).close()
        except OSError:
            continue
        ports.append(port)
    return ports


def _java(*arguments: object) -> list[str]:
    """Without the optimising compiler, which takes a whole core for a broker's first minutes."""
    return [
        "java",
        "-Xms128m",
        "-Xmx768m",
        "-XX:+UseSerialGC",
        "-XX:TieredStopAtLevel=1",
        "-cp",
        f"{LIBS}/*",
        *map(str, arguments),
    ]


class Kafka:
    """Every node is both broker and controller. Given a key store, each also listens with SCRAM, TLS and ACLs."""

    def __init__(self, folder: Path, brokers: int = 1, key_store: Path | None = None) -> None:
        self.folder, self._key_store = folder, key_store
        ports = free_ports(3 * brokers)
        self.ports, self._controllers, self.secure_ports = ports[0::3], ports[1::3], ports[2::3]
        self.servers = ",".join(f"127.0.0.1:{port}" for port in self.ports)
        self._processes: dict[int, subprocess.Popen[bytes]] = {}

    def _settings(self, node: int) -> dict[str, object]:
        listeners = f"PLAINTEXT://127.0.0.1:{self.ports[node]}"
        settings: dict[str, object] = {}
        if self._key_store is not None:
            listeners += f",SASL_SSL://127.0.0.1:{self.secure_ports[node]}"
            settings = {
                "sasl.enabled.mechanisms": "SCRAM-SHA-512",
                "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": _SCRAM_LOGIN,
                "ssl.keystore.type": "PEM",
                "ssl.keystore.location": self._key_store,
                "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
                "super.users": "User:ANONYMOUS",
            }
        return settings | {
            "process.roles": "broker,controller",
            "node.id": node,
            "controller.quorum.voters": ",".join(f"{n}@127.0.0.1:{port}" for n, port in enumerate(self._controllers)),
            "listeners": f"{listeners},CONTROLLER://127.0.0.1:{self._controllers[node]}",
            "advertised.listeners": listeners,
            "controller.listener.names": "CONTROLLER",
            "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_SSL:SASL_SSL",
            "log.dirs": self.folder / f"node-{node}",
            "auto.create.topics.enable": "false",
            "offsets.topic.replication.factor": len(self.ports),
            "offsets.topic.num.partitions": 1,
            "group.initial.rebalance.delay.ms": 0,
            "broker.session.timeout.ms": 4000,
            "broker.heartbeat.interval.ms": 500,
            "log.index.size.max.bytes": 1 << 20,
            "log.cleaner.dedupe.buffer.size": 8 << 20,
        }

    def __enter__(self) -> "Kafka":
        self.folder.mkdir(parents=True, exist_ok=True)
        cluster = "A" + base64.urlsafe_b64encode(uuid.uuid4().bytes).decode()[1:22]
        for node in range(len(self.ports)):
            config = self.folder / f"node-{node}.properties"
            config.write_text("".join(f"{key}={value}\n" for key, value in self._settings(node).items()))
            if not (self.folder / f"node-{node}").exists():
                command = _java(
                    "-XX:TieredStopAtLevel=1", "kafka.tools.StorageTool", "format", "-t", cluster, "-c", config
                )
                subprocess.run(command, check=True, capture_output=True)
        try:
            self.start(*range(len(self.ports)))
        except BaseException:
            self.__exit__()
            raise
        return self

    def start(self, *nodes: int) -> None:
        """Returns once these nodes serve clients."""
        from confluent_kafka import KafkaException
        from confluent_kafka.admin import AdminClient

        for node in nodes:
            with (self.folder / f"node-{node}.out").open("ab") as output:
                command = _java("kafka.Kafka", self.folder / f"node-{node}.properties")
                self._processes[node] = subprocess.Popen(command, stdout=output, stderr=output, start_new_session=True)
        admin, deadline = AdminClient({"bootstrap.servers": self.servers, "log_level": 0}), time.monotonic() + 120
        while time.monotonic() < deadline and all(self._processes[node].poll() is None for node in nodes):
            try:
                if set(nodes) <= set(admin.list_topics(timeout=1).brokers):
                    return
            except KafkaException:
                pass
            time.sleep(0.2)
        raise RuntimeError(f"Kafka did not start; see {self.folder}/node-*.out")

    def kill(self, node: int) -> None:
        process = self._processes.pop(node)
        process.kill()
        process.wait()

    def __exit__(self, *_: object) -> None:
        for node in list(self._processes):
            self.kill(node)


if __name__ == "__main__":
    fetch() if sys.argv[1:] == ["fetch"] else sys.exit(__doc__)
