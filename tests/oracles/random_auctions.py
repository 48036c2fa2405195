"""Small seeded auctions: thin markets, large blocks, and all products mixed."""

import random


def random_case(seed, pun=False):
    r = random.Random(seed)
    hours, names = r.choice([1, 2, 2]), "ABC"[: r.choice([1, 2, 2, 3])]
    same_mtu = r.choice([30, 60]) if pun or r.random() < 0.5 else None
    mtus = {zone: same_mtu or r.choice([15, 30, 60, 60]) for zone in names}
    case = {
        "start": "2026-06-10T10:00+02:00",
        "end": f"2026-06-10T{10 + hours}:00+02:00",
        "zones": [{"id": zone, "mtu": mtu} for zone, mtu in mtus.items()],
    }
    maker = _Maker(r, case, mtus, hours, r.choice([0, 0, 0, -60]))
    maker.network(same_mtu)
    maker.curves()
    for _ in range(r.randint(1, 3)):
        r.choice([maker.block, maker.block, maker.family, maker.group, maker.flexible, maker.complex_order])()
    for _ in range(r.randint(2, 5) if pun else 0):
        maker.merit_order(r.choice(names), r.randint(1, hours * 60 // same_mtu), "buy", pun=True)
    return case


class _Maker:
    def __init__(self, r, case, mtus, hours, shift):
        self.r, self.case, self.mtus, self.minutes, self.shift = r, case, mtus, hours * 60, shift
        self.count = 0

    def price(self):
        return round(self.r.uniform(5, 100) + self.shift, 2)

    def mw(self, most=40):
        return round(self.r.uniform(3, most), 1)

    def add(self, kind, zone=None, side=None, **fields):
        self.count += 1
        zone, side = zone or self.r.choice(list(self.mtus)), side or self.r.choice(["sell", "sell", "buy"])
        order = {"id": f"o{self.count}", "zone": zone, "side": side, **fields}
        self.case.setdefault(kind, []).append(order)
        return order

    def length(self, zone):
        return self.r.choice([minutes for minutes in (15, 30, 60) if minutes >= self.mtus[zone]])

    def network(self, same_mtu):
        r, zones = self.r, list(self.mtus)
        if same_mtu and len(zones) == 3 and r.random() < 0.6:
            constraints = [
                {
                    "id": f"e{k}",
                    "period": t + 1,
                    "ram": self.mw(15),
                    "ptdf": {z: round(r.uniform(-0.6, 0.6), 2) for z in zones},
                }
                for t in range(self.minutes // same_mtu)
                for k in range(2)
            ]
            self.case["flow_based"] = [{"zones": zones, "constraints": constraints}]
            return
        lossy = False
        for one, other in [(a, b) for a in zones for b in zones if a < b and r.random() < 0.85]:
            line = {"id": f"{one}-{other}", "from": one, "to": other, "forward": self.mw(), "backward": self.mw()}
            if r.random() < 0.25:
                line |= {"ramp": self.mw(10)} | r.choice([{}, {"initial_flow": 0}])
            elif r.random() < 0.1:
                line["backward"] = -1.0
            if r.random() < 0.2:
                line["tariff"] = round(r.uniform(0.5, 4), 2)
            if r.random() < 0.25 and not lossy and self.minutes // max(self.mtus[one], self.mtus[other]) <= 2:
                line["loss"], lossy = 0.05, True
            self.case.setdefault("lines", []).append(line)

    def merit_order(self, zone, period, side, **fields):
        price = round(self.price(), -1) if self.r.random() < 0.5 else self.price()
        merit = self.r.randint(1, 10**6)
        self.add("merit_orders", zone, side, period=period, price=price, quantity=self.mw(), merit=merit, **fields)

    def curve(self, zone, side, period, **fields):
        r = self.r
        steps = sorted(([self.price(), self.mw()] for _ in range(r.randint(1, 3))), reverse=side == "buy")
        if r.random() < 0.25:
            points, total = [[steps[0][0], r.choice([0, 5])]], 5
            for price, mw in steps[1:]:
                total = round(total + mw, 1)
                points.append([price, total])
            self.add("curves", zone, side, period=period, points=points, **fields)
        else:
            if r.random() < 0.1:
                steps.append([4000 if side == "buy" else -500, self.mw(20)])
            self.add("curves", zone, side, period=period, steps=steps, **fields)

    def curves(self):
        r = self.r
        for zone, mtu in self.mtus.items():
            for period in range(1, self.minutes // mtu + 1):
                for side in ("sell", "buy"):
                    if r.random() < 0.93:
                        self.curve(zone, side, period)
                    if r.random() < 0.15:
                        self.merit_order(zone, period, side)
            if mtu < 60 and r.random() < 0.5:
                self.curve(zone, r.choice(["buy", "sell"]), 1, minutes=60)

    def block(self, zone=None, **fields):
        r = self.r
        zone = zone or r.choice(list(self.mtus))
        minutes = self.length(zone)
        count = self.minutes // minutes
        quantities = {str(t + 1): self.mw(50) for t in sorted(r.sample(range(count), r.randint(1, count)))}
        mar = r.choice([1, 1, 0.3, 0.7])
        return self.add("blocks", zone, price=self.price(), minutes=minutes, quantities=quantities, mar=mar, **fields)

    def family(self):
        members = [self.block()]
        for _ in range(self.r.randint(1, 2)):
            members.append(self.block(members[0]["zone"], parent=self.r.choice(members)["id"]))

    def group(self):
        name = f"g{self.count}"
        first = self.block(exclusive_group=name)
        self.block(first["zone"], exclusive_group=name)
        if self.r.random() < 0.3:
            self.block(first["zone"], parent=first["id"])

    def flexible(self):
        self.add("flexible_orders", price=self.price(), quantity=self.mw(), minutes=60)

    def complex_order(self):
        r, zone = self.r, self.r.choice(list(self.mtus))
        periods = [str(t + 1) for t in range(self.minutes // self.mtus[zone])]
        steps = {t: [[self.price(), self.mw(25)] for _ in range(r.randint(1, 2))] for t in periods}
        order = self.add("complex_orders", zone, steps=steps, fixed_term=round(r.uniform(0, 400), 2))
        for chance, fields in (
            (0.3, {"min_acceptance": {r.choice(periods): 2.5}}),
            (0.3, {"gradient_up": self.mw(8), "gradient_down": self.mw(8)}),
            (0.3, {"scheduled_stop": [1]}),
            (0.2, {"variable_term": self.price()}),
        ):
            if r.random() < chance:
                order |= fields
