import json
import re
import signal
import subprocess
import urllib.parse
import urllib.request
from contextlib import contextmanager

import yaml

from cluster import SERVICES, Cluster
from local_kafka import free_ports
from support import ROOT, Trader, eventually, fresh_prefix, market_up, tieline, tool
from tieline.client import Client
from tieline.files.markets import read_market

DEPLOY = ROOT / "deploy/prometheus"


def test_promtool_passes_the_rules_and_their_unit_tests():
    for arguments in (["check", "config", "prometheus.yml"], ["test", "rules", "rules.test.yml"]):
        subprocess.run([tool("promtool"), *arguments], cwd=DEPLOY, check=True)


def test_each_alert_has_a_unit_test_and_an_entry_in_the_runbook():
    alerts = re.findall(r"- alert: (\w+)", (DEPLOY / "rules.yml").read_text())
    assert alerts == re.findall(r"alertname: (\w+)", (DEPLOY / "rules.test.yml").read_text())
    assert alerts == re.findall(r"(?m)^## (Tieline\w+)", (ROOT / "docs/runbook.md").read_text())


@contextmanager
def prometheus(folder, ports):
    """The shipped configuration with local targets, and quicker."""
    config, (port,) = yaml.safe_load((DEPLOY / "prometheus.yml").read_text()), free_ports(1)
    config |= {
        "global": {"scrape_interval": "1s", "evaluation_interval": "1s"},
        "rule_files": [str(DEPLOY / "rules.yml")],
    }
    config["scrape_configs"][0]["static_configs"] = [{"targets": [f"127.0.0.1:{each}" for each in ports]}]
    (folder / "prometheus.yml").write_text(yaml.dump(config))

    def query(expression):
        try:
            with urllib.request.urlopen(
                f"http://127.0.0.1:{port}/api/v1/query?{urllib.parse.urlencode({'query': expression})}"
            ) as response:
                return json.load(response)["data"]["result"]
        except OSError:
            return []

    options = [
        f"--config.file={folder}/prometheus.yml",
        f"--storage.tsdb.path={folder}/tsdb",
        f"--web.listen-address=127.0.0.1:{port}",
    ]
    with subprocess.Popen([tool("prometheus"), *options], stderr=subprocess.DEVNULL) as process:
        try:
            yield query
        finally:
            process.kill()


def test_every_dashboard_query_has_data_and_stopping_a_shard_fires_its_alert(kafka, tmp_path):
    dashboards = [json.loads(path.read_text()) for path in (ROOT / "deploy/grafana/dashboards").glob("*.json")]
    queries = [
        target["expr"] for dashboard in dashboards for panel in dashboard["panels"] for target in panel["targets"]
    ]
    assert len(dashboards) == 4 and len(queries) > 20
    with Cluster(tmp_path, kafka.servers, prefix=fresh_prefix()) as cluster:
        cluster.start(*SERVICES)
        ports = [ports["metrics_port"] for ports in cluster.ports.values()]
        with prometheus(tmp_path, ports) as query, Client.local(tmp_path, "nemo:aurora") as aurora:
            aurora.bid(aurora.auctions()[-1].id)
            with Trader(lambda: Client.local(tmp_path, "nemo:aurora"), read_market("sample")):
                eventually(lambda: all(query(f"({each}) > -Inf") for each in queries), 120)
                assert float(query("sum(scope:tieline_trades:rate1m)")[0]["value"][1]) > 0
            firing = 'ALERTS{alertname="TielineLogUnserved", alertstate="firing"}'
            assert not query(firing)
            cluster.stop("shard", signal.SIGKILL)
            logs = eventually(lambda: {alert["metric"]["log"] for alert in query(firing)})
            assert logs == {f"zone.{zone.id}" for zone in read_market("sample").zones}


def test_replay_does_not_count_old_events_again(tmp_path):
    def total(market, name):
        text = urllib.request.urlopen(market.metrics).read().decode()
        return sum(map(float, re.findall(rf"(?m)^{name}\{{.*\}} (\S+)", text)))

    with market_up(tmp_path, "--at", "2026-06-10T12:30") as market:
        for side in ("buy", "sell"):
            tieline("nemo", side, 5, "--price", 70, "--as", "aurora", "--zone", "FR", "--data", tmp_path)
        assert (total(market, "tieline_trades_total"), total(market, "tieline_operations_total")) == (1, 2)
        market.kill()
    with market_up(tmp_path) as market:
        assert "traded" in tieline("nemo", "reports", "--as", "aurora", "--data", tmp_path).stdout
        assert (total(market, "tieline_trades_total"), total(market, "tieline_operations_total")) == (0, 0)
