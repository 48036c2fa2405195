"""Invented traders and TSOs for the demo: seeded, so that every run plays the same day."""

import math
import random
from zlib import crc32

from tieline.auction.case import Block, ComplexOrder, Constraint, Curve, FlexibleOrder, Orders, Side
from tieline.client import order
from tieline.market.calendar import to_datetime
from tieline.market.declaration import Hub, Market, Region
from tieline.market.timetable import Sitting
from tieline.market.units import HOUR_NS, MINUTE_NS
from tieline.v1 import trading_pb2 as pb

RATE = 11.5
"""Of any local currency to the euro."""
_USUAL_PRICES = {"DE": 92, "FR": 64, "BE": 86, "NL": 88, "DK1": 78, "NO2": 48}
_SIDES: tuple[Side, Side] = ("sell", "buy")


def usual_price(zone: str, at_ns: int) -> float:
    """A morning and an evening peak around a solar dip."""
    moment = to_datetime(at_ns)
    hour = moment.hour + moment.minute / 60
    bumps = ((7.5, 2.0, 0.25), (13.2, 3.0, -0.5), (19.8, 2.2, 0.5))
    shape = 0.95 + sum(height * math.exp(-(((hour - centre) / width) ** 2)) for centre, width, height in bumps)
    return shape * _USUAL_PRICES.get(zone, 50 + crc32(zone.encode()) % 60)


class Traders:
    def __init__(self, market: Market) -> None:
        self._market, self._random = market, random.Random(1)
        self._count = 0
        self._quotes: dict[str, list[str]] = {hub: [] for hub in market.hubs()}

    def _name(self, kind: str) -> str:
        self._count += 1
        return f"{kind}{self._count}"

    def _price(self, hub: Hub, eur: float) -> float:
        return round(eur * (1 if hub.currency == "EUR" else RATE), 2)

    def bids(self, hub: Hub, sitting: Sitting) -> Orders:
        """The first auction of a day trades ten times what the later ones do."""
        r, orders, mtu = self._random, Orders(), self._market.zone(hub.zone).mtu
        offered = self._market.auction_products(hub, sitting.template.rulebook)
        size = 400 if sitting.template is self._market.timetable.auctions[0] else 40
        starts = range(sitting.start_ns, sitting.end_ns, mtu * MINUTE_NS)
        for period, at_ns in enumerate(starts if "MTU order" in offered else (), 1):
            for side in _SIDES:
                way, usual = 1 if side == "sell" else -1, usual_price(hub.zone, at_ns)
                steps = [
                    (
                        self._price(hub, usual + way * (away + r.uniform(-4, 4))),
                        round(size * r.uniform(0.6, 1.4), 1),
                    )
                    for away in range(-36, 48, 12)
                ]
                orders.add(Curve(self._name("curve"), hub.zone, side, period, steps=steps))
        hours = (sitting.end_ns - sitting.start_ns) // HOUR_NS
        for _ in range(2 if "block" in offered and hours >= 4 else 0):
            first = r.randrange(hours - 3)
            price = self._price(
                hub, usual_price(hub.zone, sitting.start_ns + (first + 2) * HOUR_NS) + r.uniform(-12, 6)
            )
            orders.add(
                Block(
                    self._name("block"),
                    hub.zone,
                    "sell",
                    price,
                    {first + hour + 1: size / 4 for hour in range(4)},
                    60,
                )
            )
        usual = usual_price(hub.zone, sitting.end_ns - 4 * HOUR_NS)
        if "flexible order" in offered and size > 100:
            orders.add(FlexibleOrder(self._name("flexible"), hub.zone, "sell", self._price(hub, usual - 10), 20, 60))
        if "scalable complex order" in offered and size > 100 and r.random() < 0.3:
            steps_by_period = {period + 1: [(self._price(hub, usual * 0.7), 40.0)] for period in range(len(starts))}
            orders.add(
                ComplexOrder(
                    self._name("plant"),
                    hub.zone,
                    "sell",
                    steps_by_period,
                    self._price(hub, 3000),
                    gradient_up=10,
                )
            )
        return orders

    def constraints(self, region: Region, sitting: Sitting) -> list[Constraint]:
        """One element that the second zone's exports load most."""
        count = (sitting.end_ns - sitting.start_ns) // (self._market.zone(region.zones[0]).mtu * MINUTE_NS)
        ptdf = {zone: 0.45 if place == 1 else round(0.05 * place - 0.1, 2) for place, zone in enumerate(region.zones)}
        return [
            Constraint("corridor", period + 1, self._random.randrange(560, 680, 10), ptdf) for period in range(count)
        ]

    def operations(self, hub: Hub, now_ns: int, first_ns: int, end_ns: int) -> list[pb.Operation]:
        """A few quotes for the coming hours of a delivery day; some are priced to trade, and old ones go."""
        r, quotes, operations = self._random, self._quotes[hub.id], []
        lengths = [minutes for minutes in self._market.continuous_products(hub) if minutes != "block"]
        for _ in range(8 if lengths else 0):
            minutes, side = max(lengths) if r.random() < 0.7 else min(lengths), r.choice(_SIDES)
            ahead_ns = max(now_ns + 10 * MINUTE_NS, first_ns - 1) + int(r.expovariate(1 / 150) * MINUTE_NS)
            start_ns = (ahead_ns // (minutes * MINUTE_NS) + 1) * minutes * MINUTE_NS
            if start_ns < end_ns:
                away = r.uniform(-6, 0) if r.random() < 0.3 else r.uniform(0.5, 9)
                price = self._price(hub, usual_price(hub.zone, start_ns) + (away if side == "sell" else -away))
                mw = round(r.uniform(2, 40), 1)
                quotes.append(self._name("o"))
                message = order(quotes[-1], side, start_ns, minutes, price, mw, peak=10 if mw > 36 else None)
                operations.append(pb.Operation(hub=hub.id, submit=message))
        while len(quotes) > 60:
            operations.append(pb.Operation(hub=hub.id, cancel=quotes.pop(0)))
        return operations
