import os
import shutil

import msgspec

from load import write_busy_market
from support import Trader, eventually, market_up, tieline
from tieline.cli.sample_day import Traders
from tieline.client import Client
from tieline.files.markets import read_market
from tieline.market.calendar import parse_day
from tieline.v1.auctions_pb2 import PHASE_PUBLISHED, PHASE_SOLVING


def test_sigkill_under_load_loses_and_doubles_nothing(tmp_path):
    data, market = tmp_path / "data", write_busy_market(tmp_path / "market.json", "sample")
    with market_up(data, "--market", tmp_path / "market.json") as process:
        with Trader(lambda: Client.local(data, "nemo:aurora"), market) as trader:
            trader.wait_for_trading(60)
            eventually(lambda: any(data.glob("snapshots/allocator/*.snapshot")))
            tieline("replay", "verify", data)  # beside the running market
            process.kill()
            process.wait()
            for lose_snapshots in (False, True):
                if lose_snapshots:
                    shutil.rmtree(data / "snapshots")
                with market_up(data) as again:
                    trader.wait_for_trading(30)
                    again.kill()
    with market_up(data) as process:
        trader.assert_nothing_lost_or_doubled()
    assert process.returncode == 0
    assert "on their way" not in tieline("replay", "verify", data, env=os.environ | {"PYTHONHASHSEED": "77"}).stdout


def test_a_coordinator_that_dies_while_solving_solves_again(tmp_path):
    market, name = read_market("sample"), "DA-2026-06-10"
    sitting, traders = market.timetable.sittings(parse_day("2026-06-10"))[0], Traders(market)

    def phase():
        with Client.local(tmp_path) as anyone:
            return next(auction.phase for auction in anyone.auctions() if auction.id == name)

    with market_up(tmp_path, "--at", "2026-06-09T11:00"):
        for nemo in market.nemos:
            with Client.local(tmp_path, f"nemo:{nemo.id}") as client:
                client.bid(name, traders.bids(nemo.hubs[0], sitting))
    # With its imports slowed, the solver is sure to be at work when the signal comes.
    (tmp_path / "piqp.py").write_text("import time\ntime.sleep(60)\n")
    with market_up(tmp_path, "--at", "2026-06-09T12:00", env=os.environ | {"PYTHONPATH": str(tmp_path)}) as process:
        eventually(lambda: phase() == PHASE_SOLVING)
        process.kill()
    with market_up(tmp_path):
        eventually(lambda: phase() == PHASE_PUBLISHED)
    assert msgspec.json.decode(tieline("replay", "verify", tmp_path, "--json").stdout)["auctions"] == 1


def test_a_nemo_can_join_but_the_topology_cannot_change(tmp_path):
    sample = tieline("market", "sample").stdout
    with market_up(tmp_path / "data", "--at", "2026-06-10T12:30"):
        tieline("nemo", "sell", 5, "--price", 70, "--as", "aurora", "--zone", "FR", "--data", tmp_path / "data")
    (tmp_path / "more.toml").write_text(sample + '[[nemos]]\nid = "drift"\nhubs = [{ id = "drift-BE", zone = "BE" }]\n')
    with market_up(tmp_path / "data", "--market", tmp_path / "more.toml"):
        assert (
            "FR > BE"
            in tieline(
                "nemo", "buy", 5, "--price", 70, "--as", "drift", "--zone", "BE", "--data", tmp_path / "data"
            ).stdout
        )
    tieline("replay", "verify", tmp_path / "data")
    (tmp_path / "other.toml").write_text(sample.replace("[900, 900]", "[1, 1]"))
    assert (
        "borders: differ"
        in tieline("up", "--data", tmp_path / "data", "--market", tmp_path / "other.toml", status=2).stderr
    )
