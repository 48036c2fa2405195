"""One zone's flow through the matching core, beside two order books from PyPI.

The flow is the European one's limit orders and cancellations, all put into one book. Each engine is
called from Python once an operation, builds its own order from integers, and reports nothing.
"""

import gc
import json
import time

from lightmatchingengine.lightmatchingengine import LightMatchingEngine, Side
from limit_order_book import LimitOrderBook

from measure import generated, print_table
from tieline.continuous.matcher import Matcher
from tieline.continuous.orders import Order
from tieline.market.declaration import Market
from tieline.market.topology import Zone
from tieline.market.units import HOUR_NS

START_NS = 500_000 * HOUR_NS


def flow(count):
    """(number, id, buys, cents, tenths); a quantity of 0 cancels. Orders that have traded away are not cancelled."""
    operations, matcher = [], Matcher(Market((Zone("A"),)))
    for line in map(
        json.loads, generated("flow-1000000.jsonl", "make_order_flow.py", "--operations", 1_000_000).open()
    ):
        if line["op"] == "submit":
            operations.append(
                (
                    int(line["id"][1:]),
                    line["id"],
                    line["side"] == "buy",
                    round(line["price"] * 100) + 10**5,
                    round(line["quantity"] * 10),
                )
            )
        elif line["op"] == "cancel" and line["id"] in matcher.orders:
            operations.append((int(line["id"][1:]), line["id"], False, 0, 0))
        else:
            continue
        tieline(operations[-1:], matcher)
        if len(operations) == count:
            break
    return operations


def tieline(operations, matcher=None):
    matcher = matcher or Matcher(Market((Zone("A"),)))
    for _, name, buys, cents, tenths in operations:
        if tenths:
            matcher.place(Order(name, 0, buys, START_NS, 60, cents, tenths))
        else:
            matcher.cancel(matcher.orders[name])
    return matcher


def limit_order_book(operations):
    book = LimitOrderBook()
    for number, _, buys, cents, tenths in operations:
        if tenths:
            book.limit(buys, number, tenths, cents)
        else:
            book.cancel(number)
    return book


def lightmatchingengine(operations):
    engine, ids = LightMatchingEngine(), {}
    for number, _, buys, cents, tenths in operations:
        if tenths:
            ids[number] = engine.add_order("A", cents, tenths, Side.BUY if buys else Side.SELL)[0].order_id
        else:
            engine.cancel_order(ids[number], "A")
    return engine


def rate(engine, operations):
    def once():
        started = time.perf_counter()
        kept = engine(operations)
        return len(operations) / (time.perf_counter() - started), kept

    return max(once()[0] for _ in range(3))


if __name__ == "__main__":
    gc.disable()
    operations = flow(500_000)
    left = sum(order.remaining_tenths for order in tieline(operations).orders.values())
    assert left == limit_order_book(operations).volume(), "the engines must do the same work"
    rates = {"Tieline": rate(tieline, operations), "`limit-order-book`": rate(limit_order_book, operations)}
    rates["`lightmatchingengine`, on the first 100,000"] = rate(lightmatchingengine, operations[:100_000])
    print_table(("engine", "operations a second"), ((name, f"{value:,.0f}") for name, value in rates.items()))
