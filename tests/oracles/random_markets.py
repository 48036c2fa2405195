"""Seeded continuous scenarios that are small and congested, with every feature mixed."""

import random
from datetime import datetime, timedelta
from itertools import combinations

_DAY = datetime.fromisoformat("2026-06-10T00:00+02:00")


def stamp(minutes):
    return (_DAY + timedelta(minutes=minutes)).isoformat()


def random_scenario(seed, operations=120, reuse_ids=True):
    r = random.Random(seed)
    zones = r.sample(["A", "B", "C", "D", "E"], r.randint(2, 5))
    borders = [
        {"id": f"{a}-{b}", "from": a, "to": b, "mtu": r.choice([15, 15, 15, 30, 60]), "cost": r.choice([0, 1, 1, 1, 2])}
        | r.choice([{}, {}, {"closes": r.choice([0, 30, 90])}])
        | r.choice([{}, {}, {"ramp": r.choice([0, 3, 8])}])
        for a, b in combinations(zones, 2)
        if r.random() < 0.75
    ]
    market = {
        "op": "market",
        "zones": [{"id": zone} | r.choice([{}, {}, {}, {"closes": 30}, {"products": [60, "block"]}]) for zone in zones],
        "borders": borders,
        "predefined_blocks": [{"from": "18:00", "to": "20:00"}],
    }
    flow = _Flow(r, zones, borders, reuse_ids)
    lines = [market, *({"at": stamp(flow.now), **flow.capacity(border, 1080, 120)} for border in borders)]
    for _ in range(operations):
        flow.now += r.choice([5, 10, 15]) if r.random() < 14 / operations else 0
        lines.append({"at": stamp(flow.now), **flow.operation()})
    return lines


class _Flow:
    def __init__(self, r, zones, borders, reuse_ids):
        self.r, self.zones, self.borders, self.reuse_ids = r, zones, borders, reuse_ids
        self.now, self.ids = 960, ["never-used"]
        self.contracts = [
            (1080, 60),
            (1140, 60),
            *r.sample([(1080, 15), (1125, 15), (1140, 15), (1110, 30), (1080, 120)], 2),
        ]

    def capacity(self, border, start, minutes):
        forward, backward = (self.r.choice([0, 2, 5, 5, 12.5]) for _ in "fb")
        period = {"start": stamp(start), "minutes": minutes}
        return {"op": "capacity", "border": border["id"], **period, "forward": forward, "backward": backward}

    def order(self, **fields):
        r, (start, minutes), side = self.r, self.r.choice(self.contracts), self.r.choice(["buy", "sell"])
        name = r.choice(self.ids[1:] or ["o0"]) if self.reuse_ids and r.random() < 0.02 else f"o{len(self.ids)}"
        self.ids.append(name)
        price = r.randint(47, 53) + r.choice([0, 0, 0.01]) if r.random() < 0.99 else r.choice([50.001, 10_000])
        place = {
            "zone": r.choice(self.zones),
            "nemo": r.choice(["n1", "n2"]),
            "start": stamp(start),
            "minutes": minutes,
        }
        return {"id": name, "side": side, **place, "price": price, "quantity": r.choice([0.5, 1, 2, 4, 7]), **fields}

    def submit(self):
        r, order = self.r, self.order()
        kind = r.random()
        if kind < 0.15:
            order["execution"] = r.choice(["IOC", "FOK"])
        elif kind < 0.3:
            delta = r.choice([0, 0.5, 1]) * (1 if order["side"] == "sell" else -1)
            order |= {"quantity": r.choice([5, 9]), "peak": r.choice([1, 2]), "peak_price_delta": delta}
        elif kind < 0.45:
            start, minutes = r.choice([(1080, 120), (1080, 60)])
            order |= {"block": True, "start": stamp(start), "minutes": minutes, "quantity": r.choice([2, 6])}
        if r.random() < 0.15:
            order["until"] = stamp(self.now + r.choice([0, 5, 10, 30, 300]))
        return {"op": "submit", **order}

    def operation(self):
        r, kind, name = self.r, self.r.random(), self.r.choice(self.ids[-25:])
        if kind < 0.62:
            return self.submit()
        if kind < 0.70:
            hub = {"zone": r.choice(self.zones), "nemo": "n1", "execution": "FOK"}
            legs = [self.order(**hub, quantity=r.choice([0.5, 1, 3])) for _ in range(r.randint(1, 3))]
            return {"op": "basket", "orders": [leg | {"price": 55 if leg["side"] == "buy" else 45} for leg in legs]}
        if kind < 0.78:
            price, quantity = {"price": r.randint(47, 53)}, {"quantity": r.choice([0.5, 2, 6])}
            return {"op": "modify", "id": name, **r.choice([price, quantity, price | quantity])}
        if kind < 0.86:
            return {"op": r.choice(["cancel", "deactivate", "deactivate", "reactivate", "reactivate"]), "id": name}
        if kind < 0.90 or not self.borders:
            start, minutes = r.choice(self.contracts)
            return {"op": "view", "zone": r.choice(self.zones), "start": stamp(start), "minutes": minutes}
        border = r.choice(self.borders)
        if kind < 0.96:
            return self.capacity(border, *r.choice(self.contracts))
        return {"op": r.choice(["halt", "resume", "resume"]), "border": border["id"]}
