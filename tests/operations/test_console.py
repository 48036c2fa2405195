import urllib.error
import urllib.request

import pytest

from support import market_up, tieline


def test_a_new_trade_appears_and_a_zones_name_stays_text(page, tmp_path):
    from playwright.sync_api import expect

    (tmp_path / "m.toml").write_text(tieline("market", "sample").stdout.replace('"FR"', '"<b>x</b>"'))
    where = ["--data", tmp_path / "data"]
    with market_up(tmp_path / "data", "--market", tmp_path / "m.toml", "--at", "2026-06-10T12:30") as market:
        page.goto(market.console)
        expect(page.locator("#trades")).to_have_text("No trades yet.")
        expect(page.locator("#health .good")).to_have_count(5)
        tieline(
            "nemo", "sell", 5, "--price", 71.25, "--id", "secret-id", "--as", "aurora", "--zone", "<b>x</b>", *where
        )
        expect(page.locator("#depth")).to_contain_text("71.25", timeout=20_000)
        tieline("nemo", "buy", 5, "--price", 80, "--as", "borealis", "--zone", "DE", *where)
        expect(page.locator("#trades")).to_contain_text("<b>x</b> → DE71.255.0", timeout=20_000)
        expect(page.locator("#map .zone .id").nth(1)).to_have_text("<b>x</b>")
        assert page.locator("b").count() == 0

        public = urllib.request.urlopen(f"{market.console}api/market").read()
        assert b"71.25" in public and not any(word in public for word in (b"secret-id", b"aurora", b"borealis"))
        with pytest.raises(urllib.error.HTTPError, match="405"):
            urllib.request.urlopen(f"{market.console}api/market", b"{}")
        page.goto("about:blank")


def test_auction_prices_curves_and_congestion_are_drawn(page, demo_day, tmp_path):
    import shutil

    from playwright.sync_api import expect

    with market_up(shutil.copytree(demo_day, tmp_path / "day")) as market:
        page.goto(market.console)
        expect(page.locator("#prices polyline")).to_have_count(6)
        page.select_option("#zone", "NO2")
        expect(page.locator("#curves .clearing")).to_have_count(1)
        expect(page.locator("#map .congested").first).to_be_attached()
        page.goto("about:blank")
