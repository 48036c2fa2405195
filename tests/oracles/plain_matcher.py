"""A plain, slow matcher, written from the rules alone. It takes a scenario's lines as JSON values.

It keeps one list of orders, tries every simple path for every route, copies everything to undo, and
looks at every book after every operation.
"""

from copy import deepcopy
from datetime import UTC, datetime, time, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

BRUSSELS = ZoneInfo("Europe/Brussels")


def run(lines):
    market = PlainMarket(lines[0])
    rejected = [number for number, line in enumerate(lines[1:], 2) if not market.apply(line)]
    return market.result() | {"rejected": rejected}


def seconds(text):
    return int(datetime.fromisoformat(text).timestamp())


def steps(value, per_unit):
    """A whole number of steps, or None."""
    scaled = Decimal(str(value)) * per_unit
    return int(scaled) if scaled == int(scaled) else None


def local_clock(day, text):
    return int(
        (datetime.combine(day, time(), BRUSSELS) + timedelta(hours=int(text[:2]), minutes=int(text[3:]))).timestamp()
    )


class PlainMarket:
    def __init__(self, market):
        self.zones = {z["id"]: {"products": [15, 30, 60, "block"], "closes": 5, **z} for z in market["zones"]}
        self.borders = {b["id"]: {"mtu": 15, "closes": 60, "cost": 1, **b} for b in market.get("borders", [])}
        self.predefined = market.get("predefined_blocks", [])
        self.orders, self.trades, self.flow = [], [], {}
        self.capacity, self.halted, self.used, self.views = {}, set(), set(), []
        self.now = self.arrivals = 0

    def advance(self, at):
        self.now = seconds(at)
        self.orders = [order for order in self.orders if self.now < order["ends"]]

    def apply(self, line):
        """False if the rules refuse it."""
        self.advance(line["at"])
        done = getattr(self, f"op_{line['op']}")(line)
        self.rematch()
        return done

    def result(self):
        flows = {}
        for (border, start), net in sorted(self.flow.items()):
            if net:
                flows.setdefault(border, {})[datetime.fromtimestamp(start, UTC).strftime("%Y-%m-%dT%H:%MZ")] = net / 10
        resting = {order["id"]: order["left"] / 10 for order in self.orders}
        return {"trades": self.trades, "resting": resting, "flows": flows, "views": self.views}

    # Contracts and admission

    def is_open(self, zone, start, minutes, block):
        lengths = [p for p in zone["products"] if p != "block" and start % (60 * p) == 0]
        day = datetime.fromtimestamp(start, BRUSSELS).date()
        if block:
            listed = "block" in zone["products"] and any(minutes % p == 0 and minutes >= 2 * p for p in lengths)
            day = datetime.fromtimestamp(start + 60 * minutes - 1, BRUSSELS).date()
        else:
            blocks = [(local_clock(day, b["from"]), local_clock(day, b["to"])) for b in self.predefined]
            listed = minutes in lengths or (start, start + 60 * minutes) in blocks
        return listed and local_clock(day - timedelta(1), "15:00") <= self.now < start - 60 * zone["closes"]

    def admit(self, line):
        zone, block, start = self.zones.get(line["zone"]), line.get("block", False), seconds(line["start"])
        execution, buy = line.get("execution", "AON" if block else "NON"), line["side"] == "buy"
        price, left, delta = (
            steps(line["price"], 100),
            steps(line["quantity"], 10),
            steps(line.get("peak_price_delta", 0), 100),
        )
        peak = steps(line["peak"], 10) if "peak" in line else None
        if zone is None or line["id"] in self.used or None in (price, left, delta) or abs(price) > 999_900 or left <= 0:
            return None
        if not self.is_open(zone, start, line["minutes"], block) or block != (execution == "AON"):
            return None
        if "until" in line and (execution in ("IOC", "FOK") or seconds(line["until"]) <= self.now):
            return None
        if ("peak" in line or delta) and (
            execution != "NON" or not peak or peak < 0 or (delta > 0 if buy else delta < 0)
        ):
            return None
        ends = min(start - 60 * zone["closes"], seconds(line["until"]) if "until" in line else start)
        book = start, line["minutes"], block
        terms = {"price": price, "left": left, "shown": 0, "peak": peak, "delta": delta, "execution": execution}
        return {"id": line["id"], "zone": line["zone"], "buy": buy, "book": book, "ends": ends, **terms}

    # Operations

    def op_submit(self, line):
        order = self.admit(line)
        if order is None:
            return False
        self.used.add(order["id"])
        self.all_or_nothing([order]) if order["execution"] == "FOK" else self.arrive(order)
        return True

    def op_basket(self, line):
        legs = line["orders"]
        orders = [self.admit(leg) for leg in legs]
        one_hub = len({(leg["zone"], leg.get("nemo")) for leg in legs}) == 1
        if not one_hub or not all(order and order["execution"] == "FOK" for order in orders):
            return False
        if len({order["id"] for order in orders}) < len(orders):
            return False
        self.used.update(order["id"] for order in orders)
        self.all_or_nothing(orders)
        return True

    def find(self, line):
        return next((order for order in self.orders if order["id"] == line["id"]), None)

    def op_cancel(self, line):
        order = self.find(line)
        self.orders = [other for other in self.orders if other is not order]
        return order is not None

    def op_deactivate(self, line):
        order = self.find(line)
        if order is None or not order["shown"]:
            return False
        order["shown"] = 0
        return True

    def op_reactivate(self, line):
        order = self.find(line)
        if order is None or order["shown"]:
            return False
        self.op_cancel(line)
        self.arrive(order)
        return True

    def op_modify(self, line):
        order = self.find(line)
        if order is None:
            return False
        price = steps(line["price"], 100) if "price" in line else order["price"]
        left = steps(line["quantity"], 10) if "quantity" in line else order["left"]
        if None in (price, left) or abs(price) > 999_900 or left <= 0:
            return False
        keeps_place = price == order["price"] and left < order["left"] and order["execution"] != "AON"
        order.update(price=price, left=left, shown=min(order["shown"], left))
        if order["shown"] and not keeps_place:
            self.op_cancel(line)
            self.arrive(order | {"shown": 0})
        return True

    def op_capacity(self, line):
        start, length = seconds(line["start"]), 60 * self.borders[line["border"]]["mtu"]
        if start % length or 60 * line["minutes"] % length:
            return False
        for at in range(start, start + 60 * line["minutes"], length):
            self.capacity[line["border"], at] = {1: steps(line["forward"], 10), -1: steps(line["backward"], 10)}
        return True

    def op_halt(self, line):
        self.halted.add(line["border"])
        return True

    def op_resume(self, line):
        self.halted.discard(line["border"])
        return True

    def op_view(self, line):
        book, view = (seconds(line["start"]), line["minutes"], False), {}
        for side in ("buy", "sell"):
            saved, levels = dict(self.flow), {}
            for order in self.waiting(book, side == "buy") if self.is_open(self.zones[line["zone"]], *book) else []:
                ends = (line["zone"], order["zone"]) if side == "buy" else (order["zone"], line["zone"])
                if carried := self.send(*ends, book, order["shown"]):
                    levels[order["price"]] = levels.get(order["price"], 0) + carried
            self.flow, view[side] = saved, [[price / 100, tenths / 10] for price, tenths in levels.items()]
        self.views.append(view)
        return True

    # Capacity

    def periods(self, name, book):
        return range(book[0], book[0] + 60 * book[1], 60 * self.borders[name]["mtu"])

    def room(self, name, way, book):
        border, periods = self.borders[name], self.periods(name, book)
        if (
            name in self.halted
            or book[0] % periods.step
            or book[1] % border["mtu"]
            or self.now >= book[0] - 60 * border["closes"]
        ):
            return 0

        def net(at):
            return way * self.flow.get((name, at), 0)

        room = min(self.capacity.get((name, at), {way: 0})[way] - net(at) for at in periods)
        if "ramp" in border:
            for inside, outside in ((periods[0], periods[0] - periods.step), (periods[-1], periods[-1] + periods.step)):
                room = min(room, steps(border["ramp"], 10) - (net(inside) - net(outside)))
        return max(room, 0)

    def paths(self, zones, hops, sink, book):
        if zones[-1] == sink:
            yield sum(self.borders[name]["cost"] for name, _ in hops), zones, hops
            return
        for name, border in self.borders.items():
            for way, here, there in ((1, border["from"], border["to"]), (-1, border["to"], border["from"])):
                if here == zones[-1] and there not in zones and self.room(name, way, book):
                    yield from self.paths([*zones, there], [*hops, (name, way)], sink, book)

    def send(self, source, sink, book, wanted):
        """Books the flows, and gives how much got through."""
        sent = 0
        while sent < wanted and (path := min(self.paths([source], [], sink, book), default=None)):
            carried = min([wanted - sent, *(self.room(name, way, book) for name, way in path[2])])
            for name, way in path[2]:
                for at in self.periods(name, book):
                    self.flow[name, at] = self.flow.get((name, at), 0) + way * carried
            sent += carried
        return sent

    # Matching

    def waiting(self, book, buy):
        orders = [order for order in self.orders if order["book"] == book and order["buy"] == buy and order["shown"]]
        return sorted(orders, key=lambda order: (-order["price"] if buy else order["price"], order["arrival"]))

    def show(self, order):
        self.arrivals += 1
        order.update(arrival=self.arrivals, shown=min(order["left"], order["peak"] or order["left"]))

    def trade(self, buy, sell, price):
        """Trades what both offer and capacity carries. False if that is nothing."""
        wanted, saved = min(order["shown"] or order["left"] for order in (buy, sell)), dict(self.flow)
        whole = buy["execution"] == "AON"
        if buy["price"] < sell["price"] or (whole and buy["left"] != sell["left"]):
            return False
        tenths = self.send(sell["zone"], buy["zone"], buy["book"], wanted)
        if not tenths or (whole and tenths < wanted):
            self.flow = saved
            return False
        self.trades.append({"buy": buy["id"], "sell": sell["id"], "price": price / 100, "quantity": tenths / 10})
        for order in (buy, sell):
            order["left"] -= tenths
            if order["shown"]:
                order["shown"] -= tenths
                if order["left"] and not order["shown"]:
                    order["price"] += order["delta"]
                    self.show(order)
        self.orders = [order for order in self.orders if order["left"]]
        return True

    def arrive(self, order):
        while order["left"] and any(
            self.trade(*((order, other) if order["buy"] else (other, order)), other["price"])
            for other in self.waiting(order["book"], not order["buy"])
        ):
            pass
        if order["left"] and order["execution"] in ("NON", "AON"):
            self.show(order)
            self.orders.append(order)

    def all_or_nothing(self, orders):
        saved = deepcopy(self.orders), list(self.trades), dict(self.flow)
        for order in orders:
            self.arrive(order)
        if any(order["left"] for order in orders):
            self.orders, self.trades, self.flow = saved

    def rematch_once(self, book):
        pairs = ((buy, sell) for buy in self.waiting(book, True) for sell in self.waiting(book, False))
        return any(self.trade(buy, sell, (buy["price"] + sell["price"]) // 2) for buy, sell in pairs)

    def rematch(self):
        while book := next(filter(self.rematch_once, sorted({order["book"] for order in self.orders})), None):
            while self.rematch_once(book):
                pass
