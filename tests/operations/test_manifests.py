"""No cluster runs here. So each pod is played by a process, on a loopback address of its own."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from functools import cache
from pathlib import Path

import grpc
import pytest
import yaml
from confluent_kafka import admin
from grpc_health.v1 import health_pb2, health_pb2_grpc

from support import ROOT, TIELINE, eventually, tool
from tieline.client import Client, order
from tieline.files.markets import read_market
from tieline.log.kafka import Broker, KafkaLog
from tieline.market.units import HOUR_NS
from tieline.service.credentials import issue

PASSWORD = "only-for-tests"


@cache
def rendered(overlay):
    return subprocess.run(
        [tool("kubectl"), "kustomize", ROOT / "k8s" / overlay], check=True, capture_output=True, text=True
    ).stdout


def objects(overlay, *kinds):
    return [each for each in yaml.safe_load_all(rendered(overlay)) if each["kind"] in kinds]


@pytest.mark.parametrize("overlay", ["base", "overlays/dev", "overlays/prod"])
def test_it_builds_and_validates(overlay, tmp_path):
    (tmp_path / "all.yaml").write_text(rendered(overlay))
    validator = Path(sys.executable).with_name("kubernetes-validate")
    done = subprocess.run([validator, "--strict", tmp_path / "all.yaml"], capture_output=True, text=True)
    assert done.returncode == 0 and "ERROR" not in done.stdout + done.stderr
    assert done.stdout.count("passed for resource deployment") == len(objects(overlay, "Deployment")) > 0


def test_production_is_locked_down():
    namespaces = {each["metadata"]["name"] for each in objects("overlays/prod", "Namespace")}
    denying = {
        each["metadata"]["namespace"]
        for each in objects("overlays/prod", "NetworkPolicy")
        if each["metadata"]["name"] == "default-deny"
    }
    assert namespaces == denying == {"tieline", "tieline-aurora", "tieline-borealis", "tieline-cirrus"}
    assert not objects("overlays/prod", "Secret")
    deployments = objects("overlays/prod", "Deployment")
    for kind in ("Service", "PodDisruptionBudget"):
        selectors = [
            (each["metadata"]["namespace"], each["spec"]["selector"]) for each in objects("overlays/prod", kind)
        ]
        assert len(selectors) == len(deployments)
        for deployment in deployments:
            labels = deployment["spec"]["template"]["metadata"]["labels"]
            assert (
                deployment["metadata"]["namespace"],
                labels if kind == "Service" else {"matchLabels": labels},
            ) in selectors
    for deployment in deployments:
        pod = deployment["spec"]["template"]["spec"]
        assert deployment["spec"]["replicas"] == 2 and pod["securityContext"]["runAsNonRoot"]
        assert (
            pod["containers"][0]["securityContext"]["readOnlyRootFilesystem"]
            and pod["containers"][0]["resources"]["limits"]
        )


def test_compose_names_real_commands_and_settings(cli):
    from tieline.cli.settings import Settings

    services = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())["services"].values()
    for service in (service for service in services if service["image"].startswith("tieline")):
        assert cli(*service["command"], "--help").status == 0
        assert {name.removeprefix("TIELINE_").lower() for name in service["environment"]} <= set(
            Settings.__struct_fields__
        )
    assert all(port.startswith("127.0.0.1:") for service in services for port in service.get("ports", []))


def admit_users(kafka, users):
    """What Strimzi's user operator does with the KafkaUser resources."""
    client, scram = (
        admin.AdminClient({"bootstrap.servers": kafka.servers}),
        admin.ScramCredentialInfo(admin.ScramMechanism.SCRAM_SHA_512, 4096),
    )
    names = [user["metadata"]["name"] for user in users]
    made = client.alter_user_scram_credentials(
        [admin.UserScramCredentialUpsertion(name, scram, PASSWORD.encode()) for name in names]
    )
    bindings = [
        admin.AclBinding(
            acl["resource"]["type"],
            acl["resource"]["name"],
            acl["resource"]["patternType"].replace("prefix", "prefixed"),
            f"User:{name}",
            "*",
            operation.replace("DescribeConfigs", "describe_configs"),
            "allow",
        )
        for name, user in zip(names, users, strict=True)
        for acl in user["spec"]["authorization"]["acls"]
        for operation in acl["operations"]
    ]
    for future in [*made.values(), *client.create_acls(bindings).values()]:
        future.result()


class Pod:
    """Only addresses and mounts differ from the manifest: they point into this machine."""

    def __init__(self, overlay, workload, root, address, brokers, secrets):
        spec, namespace = workload["spec"]["template"]["spec"], workload["metadata"]["namespace"]
        (self.container,), self.address = spec["containers"], address
        maps = {
            each["metadata"]["name"]: each["data"]
            for each in objects(overlay, "ConfigMap")
            if each["metadata"]["namespace"] == namespace
        }
        volumes = {volume["name"]: volume for volume in spec["volumes"]}
        for mount in self.container["volumeMounts"]:
            volume, folder = volumes[mount["name"]], root / mount["mountPath"][1:]
            folder.mkdir(parents=True)
            files = (
                maps[volume["configMap"]["name"]]
                if "configMap" in volume
                else secrets.get(volume.get("secret", {}).get("secretName"), {})
            )
            for name, text in files.items():
                (folder / name).write_text(text)
        settings = maps[self.container["envFrom"][0]["configMapRef"]["name"]] | {
            e["name"]: e.get("value", PASSWORD) for e in self.container["env"]
        }

        def here(text):
            return (
                f"{root}{text}"
                if text.startswith("/etc/")
                else address
                if text == "0.0.0.0"
                else brokers.get(text, text)
            )

        self.command = [*TIELINE, *map(here, self.container["args"])]
        self.environment = os.environ | {name: here(value) for name, value in settings.items()} | {"TIELINE_PEERS": ""}

    def probes_answer(self):
        for probe in (self.container[name]["grpc"] for name in ("startupProbe", "livenessProbe", "readinessProbe")):
            with grpc.insecure_channel(f"{self.address}:{probe['port']}") as channel:
                try:
                    answer = health_pb2_grpc.HealthStub(channel).Check(
                        health_pb2.HealthCheckRequest(service=probe.get("service", ""))
                    )
                except grpc.RpcError:
                    return False
            if answer.status != health_pb2.HealthCheckResponse.SERVING:
                return False
        return True


@pytest.mark.parametrize("overlay", ["overlays/dev", "overlays/prod"])
def test_the_rendered_commands_settings_and_ports_make_a_market(overlay, local_kafka, certificates, tmp_path):
    folder, deployments = shutil.copytree(certificates, tmp_path / "credentials"), objects(overlay, "Deployment")
    addresses = [f"127.77.{os.getpid() % 250}.{number + 2}" for number in range(len(deployments))]
    issue(folder, read_market("sample"), tuple(addresses))
    secrets = {
        "tieline-credentials": {
            name: (folder / name).read_text() for name in ("callers.json", "server.pem", "server.key")
        },
        "kafka-cluster-ca-cert": {"ca.crt": (certificates / "ca.pem").read_text()},
    }
    with ExitStack() as stack:
        kafka = stack.enter_context(local_kafka(tmp_path / "kafka", key_store=certificates / "store.pem"))
        secure = f"127.0.0.1:{kafka.secure_ports[0]}"
        brokers = {
            "kafka-kafka-bootstrap.tieline.svc:9092": kafka.servers,
            "kafka-kafka-bootstrap.tieline.svc:9093": secure,
        }
        if users := objects(overlay, "KafkaUser"):
            admit_users(kafka, users)
        job = Pod(overlay, objects(overlay, "Job")[0], tmp_path / "job", "", brokers, secrets)
        eventually(lambda: subprocess.run(job.command, env=job.environment, stdout=subprocess.DEVNULL).returncode == 0)
        pods = {
            (each["metadata"]["namespace"], each["metadata"]["name"]): Pod(
                overlay, each, tmp_path / address, address, brokers, secrets
            )
            for each, address in zip(deployments, addresses, strict=True)
        }
        for pod in pods.values():
            stack.callback(stack.enter_context(subprocess.Popen(pod.command, env=pod.environment)).kill)
        for pod in pods.values():
            eventually(pod.probes_answer, 120)
            for port in pod.container["ports"]:
                socket.create_connection((pod.address, port["containerPort"])).close()

        def trade(nemo, hub, side):
            gateway = pods.get((f"tieline-{nemo}", "tieline-gateway")) or pods["tieline", "tieline-gateway"]
            with Client(
                f"{gateway.address}:7750", (folder / f"tokens/nemo-{nemo}.token").read_text(), ca=folder / "ca.pem"
            ) as client:
                return client.submit(hub, order("o", side, start_ns, 60, 50, 1)).trade_ids

        start_ns = (time.time_ns() // HOUR_NS + 3) * HOUR_NS
        assert (len(trade("aurora", "aurora-DE", "sell")), len(trade("borealis", "borealis-DE", "buy"))) == (0, 1)
        if users:
            login = {
                "security.protocol": "SASL_SSL",
                "sasl.mechanism": "SCRAM-SHA-512",
                "ssl.ca.location": str(certificates / "ca.pem"),
            }
            log = KafkaLog(
                Broker(
                    secure, properties=login | {"sasl.username": "tieline-gateway-cirrus", "sasl.password": PASSWORD}
                )
            )
            stack.callback(log.close)
            assert [name for name in log.names() if name.startswith("nemo.")] == ["nemo.cirrus"]
