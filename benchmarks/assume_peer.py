"""Clears a one-zone hourly case with assume-framework's complex clearing. Prints its seconds and welfare."""

import json
import sys
import time
from datetime import datetime, timedelta
from pathlib import Path

from assume.common.market_objects import MarketConfig, MarketProduct
from assume.markets.clearing_algorithms.complex_clearing import ComplexClearingRole
from dateutil import rrule

MIDNIGHT, HOUR = datetime(2025, 4, 1), timedelta(hours=1)
HOURS = [MIDNIGHT + hour * HOUR for hour in range(24)]


def order_book(case):
    """Supply is positive, and demand negative."""
    orders = []

    def add(price, volume, start, end, kind, ratio):
        fields = {
            "bid_id": str(len(orders)),
            "agent_addr": "agent",
            "node": "node0",
            "only_hours": None,
            "price": price,
        }
        orders.append(
            fields
            | {"volume": volume, "start_time": start, "end_time": end, "bid_type": kind, "min_acceptance_ratio": ratio}
        )

    for order in case["curves"] + case["blocks"]:
        sign = 1 if order["side"] == "sell" else -1
        if "steps" in order:
            for price, mw in order["steps"]:
                add(price, sign * mw, HOURS[order["period"] - 1], HOURS[order["period"] - 1] + HOUR, "SB", None)
        else:
            volumes = {HOURS[int(period) - 1]: sign * mw for period, mw in order["quantities"].items()}
            add(order["price"], volumes, min(volumes), max(volumes) + HOUR, "BB", order.get("mar", 1))
    return orders


def clear(case):
    config = MarketConfig(
        market_id="day-ahead",
        opening_hours=rrule.rrule(rrule.DAILY, dtstart=MIDNIGHT, until=HOURS[-1]),
        market_products=[MarketProduct(HOUR, 24, timedelta())],
        additional_fields=["bid_type", "min_acceptance_ratio"],
    )
    role, orders, started = ComplexClearingRole(config), order_book(case), time.perf_counter()
    accepted = role.clear(orders, [(hour, hour + HOUR, None) for hour in HOURS])[0]
    seconds = time.perf_counter() - started
    volumes = [sum(v.values()) if isinstance(v := order["accepted_volume"], dict) else v for order in accepted]
    return seconds, -sum(order["price"] * volume for order, volume in zip(accepted, volumes, strict=True))


if __name__ == "__main__":
    print(*min(clear(json.loads(Path(sys.argv[1]).read_text())) for _ in range(2)))
