"""A seeded flow of orders for a running market, for the fault tests and the benchmarks."""

import random
from collections import deque
from pathlib import Path

import msgspec
from msgspec.structs import replace

from tieline.files.markets import read_market
from tieline.market.calendar import day_bounds, delivery_day
from tieline.market.declaration import Market
from tieline.market.units import HOUR_NS, MINUTE_NS
from tieline.v1 import trading_pb2 as pb


def write_busy_market(path: Path, sample: str) -> Market:
    """A sample with a twentieth of its capacity, so that borders fill, and no auctions to halt them."""
    market = read_market(sample)
    borders = tuple(
        replace(b, capacity=tuple(round(mw / 20) for mw in b.capacity), ramp=b.ramp and 15) for b in market.borders
    )
    market = replace(market, borders=borders, timetable=replace(market.timetable, auctions=()))
    path.write_bytes(msgspec.json.encode(market))
    return market


class OrderFlow:
    """Half of it submits, a third cancels and a sixth modifies. One order in eight is priced to trade."""

    def __init__(self, market: Market, nemo: str, now_ns: int, seed: int = 1, depth: int = 5000) -> None:
        self._random, self._depth, self._prefix = random.Random(seed), depth, f"{seed}-"
        self._hubs = [hub for owner, hub in market.hubs().values() if owner == nemo and hub.currency == "EUR"]
        self._lengths = {hub.id: [p for p in market.continuous_products(hub) if p in (15, 60)] for hub in self._hubs}
        self._quotes: deque[tuple[str, str, int]] = deque()
        self._count = 0
        self.move_to(now_ns)

    def move_to(self, now_ns: int) -> None:
        """Orders go to the next six hours that are open, the first of which can no longer cross borders."""
        self._first_ns = ((now_ns + 30 * MINUTE_NS) // HOUR_NS + 1) * HOUR_NS
        today_ends_ns = day_bounds(delivery_day(now_ns))[1]
        self._hours = 6 if today_ends_ns - now_ns < 9 * HOUR_NS else min(6, (today_ends_ns - self._first_ns) // HOUR_NS)

    def _submit(self) -> pb.Operation:
        r, self._count = self._random, self._count + 1
        hub, way, eager = r.choice(self._hubs).id, r.choice((1, -1)), r.random() < 0.125
        minutes = r.choice(self._lengths[hub])
        start_ns = self._first_ns + r.randrange(self._hours * 60 // minutes) * minutes * MINUTE_NS
        price_cents = 8000 + way * round(-r.uniform(0, 600) if eager else 100 + r.expovariate(1 / 800))
        order = pb.Order(
            id=f"{self._prefix}{self._count}",
            side=pb.SIDE_SELL if way > 0 else pb.SIDE_BUY,
            contract=pb.Contract(start_ns=start_ns, minutes=minutes),
            price_cents=price_cents,
            quantity_tenths=1 + min(round(10 * r.lognormvariate(1, 1.1)), 2000),
        )
        if not eager:
            self._quotes.append((hub, order.id, price_cents))
        return pb.Operation(hub=hub, submit=order)

    def operation(self) -> pb.Operation:
        kind = self._random.random()
        if kind < 0.4 or len(self._quotes) < self._depth:
            return self._submit()
        hub, name, price_cents = self._quotes.popleft()
        if kind < 0.83:
            return pb.Operation(hub=hub, cancel=name)
        self._quotes.append((hub, name, price_cents))
        return pb.Operation(
            hub=hub, modify=pb.Modification(id=name, price_cents=price_cents + self._random.randint(-100, 100))
        )

    def batch(self, size: int) -> list[pb.Operation]:
        return [self.operation() for _ in range(size)]
