"""Writes what follows from other files: Grafana's dashboards, and the production overlay's Kafka
topics, users, NEMOs and alert rules. With --check it only fails if one of them is stale."""

import re
import sys
from pathlib import Path

import yaml

from dashboards import dashboard_files
from tieline.files.markets import read_market
from tieline.log import topics
from tieline.log.kafka import Broker

ROOT = Path(__file__).resolve().parent.parent
PROD = "k8s/overlays/prod"
NOTICE = "# Written by `make manifests`. Change market.toml or deploy/prometheus/rules.yml, not this file.\n"
BROKER = Broker("")
REPLICAS = 3


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data):
        return True


def _text(*documents):
    return NOTICE + yaml.dump_all(documents, Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=120)


def _strimzi(kind, name, spec):
    metadata = {"name": re.sub(r"[^a-z0-9.-]", "-", name.lower()), "labels": {"strimzi.io/cluster": "kafka"}}
    return {"apiVersion": "kafka.strimzi.io/v1", "kind": kind, "metadata": metadata, "spec": spec}


def _acl(kind, name, operations, pattern="literal"):
    return {"resource": {"type": kind, "name": name, "patternType": pattern}, "operations": operations}


def _user(name, acls):
    acls = [*acls, _acl("group", BROKER.topic(""), ["Read"], "prefix")]
    spec = {"authentication": {"type": "scram-sha-512"}, "authorization": {"type": "simple", "acls": acls}}
    return _strimzi("KafkaUser", f"tieline-{name}", spec)


def _users(market):
    yield _user("topics", [_acl("topic", BROKER.topic(""), ["Create", "DescribeConfigs", "Read", "Write"], "prefix")])
    for name, access in topics.access(market).items():
        rights = {
            log: ["Read"] * (log in access.reads) + ["Write"] * (log in access.writes)
            for log in access.reads + access.writes
        }
        yield _user(name, [_acl("topic", BROKER.topic(log), operations) for log, operations in rights.items()])


def _nemo(name):
    if not re.fullmatch(r"[a-z0-9-]{1,40}", name):
        sys.exit(f"NEMO {name!r}: it names a namespace, so it needs up to 40 lower-case letters, digits or hyphens")
    literals = [f"TIELINE_NEMOS={name}", f"TIELINE_KAFKA_SASL_USERNAME=tieline-gateway-{name}"]
    return {
        "apiVersion": "kustomize.config.k8s.io/v1beta1",
        "kind": "Kustomization",
        "namespace": f"tieline-{name}",
        "resources": ["../../gateway"],
        "configMapGenerator": [{"name": "tieline-settings", "behavior": "merge", "literals": literals}],
    }


def wanted():
    market = read_market(ROOT / PROD / "core/market.toml")
    listed = [
        _strimzi(
            "KafkaTopic",
            BROKER.topic(name),
            {
                "topicName": BROKER.topic(name),
                "partitions": 1,
                "replicas": REPLICAS,
                "config": topics.settings(name, REPLICAS),
            },
        )
        for name in topics.needed(market)
    ]
    rules = yaml.safe_load((ROOT / "deploy/prometheus/rules.yml").read_text())
    nemos = [nemo.id for nemo in market.nemos]
    return {
        **dashboard_files(),
        f"{PROD}/core/topics.yaml": _text(*listed),
        f"{PROD}/core/users.yaml": _text(*_users(market)),
        f"{PROD}/core/rules.yaml": _text(
            {
                "apiVersion": "monitoring.coreos.com/v1",
                "kind": "PrometheusRule",
                "metadata": {"name": "tieline"},
                "spec": rules,
            }
        ),
        f"{PROD}/nemos/kustomization.yaml": _text(
            {"apiVersion": "kustomize.config.k8s.io/v1beta1", "kind": "Kustomization", "resources": nemos}
        ),
        **{f"{PROD}/nemos/{name}/kustomization.yaml": _text(_nemo(name)) for name in nemos},
    }


if __name__ == "__main__":
    for name, text in wanted().items():
        path = ROOT / name
        if "--check" not in sys.argv:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        elif not path.exists() or path.read_text() != text:
            sys.exit(f"{name} is stale: run `make manifests`")
