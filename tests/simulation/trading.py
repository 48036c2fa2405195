"""One seed of continuous trading, held against the plain matcher; and one of an auction amid trading."""

import random
from collections import defaultdict

import msgspec

from oracles.plain_matcher import PlainMarket, seconds
from oracles.random_markets import random_scenario
from simulation.world import World
from tieline.auction.case import Curve, Orders
from tieline.cli.machines import machine_for, solve_again
from tieline.client import capacity, contract, order
from tieline.client.orders import modification
from tieline.log import names
from tieline.market.declaration import Hub, Market, Nemo
from tieline.market.timetable import AuctionTemplate, Timetable
from tieline.replay.verification import verify
from tieline.service.messages import levels_of
from tieline.v1 import trading_pb2 as pb
from tieline.v1.auctions_pb2 import PHASE_CANCELLED, PHASE_PUBLISHED, Bids, Decision
from tieline.v1.events_pb2 import Declaration, Event, Operations

AUCTION = "IDA-2026-06-10"


def declare(world):
    declaration = Declaration(market_json=msgspec.json.encode(world.market), simulated_clock=True)
    for name in [*world.copies, names.MARKETS]:
        world.send(name, Event(declaration=declaration))
    rate, world.fault_rate = world.fault_rate, 0
    world.settle()
    world.fault_rate = rate


def simulate(seed, fault_rate=0.01, factory=machine_for):
    """Raises at a broken invariant. Gives the faults that it injected. Every fourth seed has an auction."""
    run = _Run(seed, fault_rate, factory, with_auction=seed % 4 == 3)
    run.play()
    run.check()
    return run.world.faults


def _order(line):
    terms = {key: line[key] for key in ("execution", "block", "until", "peak", "peak_price_delta") if key in line}
    message = order(line["id"], line["side"], line["start"], line["minutes"], 0, line["quantity"], **terms)
    message.price_cents = round(line["price"] * 100) if line["price"] != 50.001 else 10**9
    return message


class _Run:
    def __init__(self, seed, fault_rate, factory, with_auction):
        self.random, self.with_auction = random.Random(seed), with_auction
        self.head, *self.lines = random_scenario(seed, 50, reuse_ids=False)
        market = msgspec.convert({key: value for key, value in self.head.items() if key != "op"}, Market)
        nemos = tuple(Nemo(nemo, tuple(Hub(f"{nemo}-{z.id}", z.id) for z in market.zones)) for nemo in ("n1", "n2"))
        template = AuctionTemplate("IDA", "16:30", 0, ("18:00", "20:00"), halt_minutes=10, patience_minutes=120)
        market = msgspec.structs.replace(market, nemos=nemos, timetable=Timetable(auctions=(template,) * with_auction))
        self.world = World(self.random, market, seconds("2026-06-10T16:00+02:00") * 10**9, fault_rate, factory)
        self.world.on_first_fold, self.world.on_fold = self.note, self.solve
        self.homes, self.sent, self.done, self.solved = {}, {}, [], set()
        self.trades, self.sides, self.watches = [], defaultdict(dict), []
        declare(self.world)

    def play(self):
        world = self.world
        if self.with_auction:
            self.bid()
        for line in self.lines:
            if (now_ns := seconds(line["at"]) * 10**9) > world.now_ns:
                world.settle()
                world.now_ns = now_ns
                if self.random.random() < 0.5:  # otherwise the operations themselves move time on
                    world.tick_those_due()
                if self.with_auction and self.random.random() < 0.05:
                    world.send(
                        names.AUCTIONS, Event(decision=Decision(auction=AUCTION, cancel=True), caller="operator:op")
                    )
            self.send(line)
            for _ in range(self.random.choice([0, 0, 2, 5, 20])):
                world.step()
        world.settle()
        while world.tick_those_due():
            world.settle()

    def send(self, line):
        op, ticket = line["op"], len(self.sent) + 1
        if op in ("capacity", "halt", "resume"):
            fields = [line[key] for key in ("border", "start", "minutes", "forward", "backward") if key in line]
            event = (
                Event(capacity=capacity(*fields))
                if op == "capacity"
                else Event(halt=pb.Halt(border=line["border"], halted=op == "halt"))
            )
            event.ticket, self.sent[ticket] = ticket, line
            self.world.send(names.ALLOCATOR, event)
            return
        legs = line["orders"] if op == "basket" else [line] if op == "submit" else []
        self.homes |= {leg["id"]: (leg["nemo"], leg["zone"]) for leg in legs}
        nemo, zone = (
            ("n1", line["zone"])
            if op == "view"
            else self.homes.get((legs or [line])[0]["id"], ("n1", self.head["zones"][0]["id"]))
        )
        kinds = {
            "submit": lambda: _order(line),
            "basket": lambda: pb.Basket(orders=map(_order, legs)),
            "modify": lambda: modification(line["id"], line.get("price"), line.get("quantity")),
            "view": lambda: contract(line["start"], line["minutes"]),
        }
        operations = [pb.Operation(hub=f"{nemo}-{zone}", ticket=ticket, **{op: kinds.get(op, lambda: line["id"])()})]
        if op == "view":
            operations.append(pb.Operation(hub=f"{nemo}-{zone}", watch=operations[0].view))
            self.watches.append(line)
        self.sent[ticket] = line
        for _ in range(2 if legs and self.random.random() < 0.1 else 1):  # a client that retries
            self.world.send(names.zone_log(zone), Event(operations=Operations(operations=operations)))

    def bid(self):
        for border in self.world.market.borders:
            self.send(
                {
                    "op": "capacity",
                    "border": border.id,
                    "start": "2026-06-10T18:00+02:00",
                    "minutes": 120,
                    "forward": 6,
                    "backward": 6,
                }
            )
        for nemo, side in (("n1", "sell"), ("n2", "buy")):
            curves = [
                Curve(
                    f"{zone.id}{period}",
                    zone.id,
                    side,
                    period,
                    60,
                    [(self.random.randint(20, 80), self.random.randint(1, 20))],
                )
                for zone in self.world.market.zones
                for period in (1, 2)
            ]
            bids = Bids(auction=AUCTION, orders_json=msgspec.json.encode(Orders(curves=curves)))
            self.world.send(names.AUCTIONS, Event(bids=bids, caller=f"nemo:{nemo}"))

    def solve(self, runner):
        """Each copy of the coordinator solves for itself once it has caught up, as its server does."""
        if (
            runner.log == names.AUCTIONS
            and self.with_auction
            and runner.position == len(self.world.log.entries[runner.log])
        ):
            key = runner, runner.machine.auctions[AUCTION].attempt
            if key not in self.solved and (solution := solve_again(runner.machine, AUCTION)):
                self.solved.add(key)
                self.world.send(names.AUCTIONS, Event(solution=solution))

    def note(self, runner, out):
        """The order in which answers are first made is the order of events."""
        events = [event for record in out.records.values() for event in record.events]
        answered = {answer.ticket for answer in self.done}
        answers = [*out.answers, *(answer for event in events for answer in event.outcome.answers)]
        for answer in sorted(answers, key=lambda answer: answer.ticket):  # one record runs its operations in order
            if answer.ticket and answer.ticket not in answered and not answer.repeated:
                self.done.append(answer)
                answered.add(answer.ticket)
        self.trades += [event.trade for event in events if event.HasField("trade")]
        for report in (report for event in events for report in event.outcome.executions if report.HasField("trade")):
            self.sides[report.trade.id][report.side] = report.order_id

    def check(self):
        world = self.world
        verified = verify(world.source())  # invariants 2 to 6
        assert not verified.in_flight, "an output was lost"
        for name, copies in world.copies.items():
            assert {copy.runner.state_hash().hex() for copy in copies} == {verified.state_hashes[name]}, (
                f"copies of {name} differ"
            )
        assert {answer.ticket for answer in self.done} == set(self.sent), "an operation was never answered"
        if self.with_auction:
            auction = world.machine(names.AUCTIONS).auctions[AUCTION]
            assert verified.auctions == (auction.phase == PHASE_PUBLISHED), "one result is published, once"
            assert auction.phase in (PHASE_PUBLISHED, PHASE_CANCELLED) or world.now_ns < auction.closes_ns, (
                auction.notes
            )
        else:
            self.check_against_the_plain_matcher()

    def check_against_the_plain_matcher(self):
        """Invariant 1. A shard's refusal changes nothing, so its place among the allocator's answers is free."""
        plain, by_id = PlainMarket(self.head), {trade.id: trade for trade in self.trades}
        for answer in self.done:
            line, before = self.sent[answer.ticket], len(plain.trades)
            taken = plain.apply(line)
            assert taken == (not answer.reason) or line["op"] == "view", f"{line}: answered {answer}"
            made = [
                {
                    "buy": self.sides[t.id][1],
                    "sell": self.sides[t.id][2],
                    "price": t.price_cents / 100,
                    "quantity": t.quantity_tenths / 10,
                }
                for t in map(by_id.get, answer.trade_ids)
            ]
            assert made == plain.trades[before:], f"{line}: made {made}, not {plain.trades[before:]}"
            if line["op"] == "view":
                assert _decimal(*levels_of(answer.view)) == plain.views[-1], f"{line}: the view differs"
        assert len(self.trades) == len(plain.trades), "a trade belongs to no operation"
        plain.advance(self.lines[-1]["at"])
        shards = [self.world.machine(names.zone_log(zone.id)) for zone in self.world.market.zones]
        resting = {
            key.partition("\x1f")[2]: e.remaining_tenths / 10
            for shard in shards
            for key, e in shard.register.open.items()
        }
        assert resting == plain.result()["resting"], "the open orders differ"
        self.check_watched_views(plain)

    def check_watched_views(self, plain):
        """A snapshot and its deltas add up to the view that the plain matcher has at the end."""
        views, numbers = defaultdict(lambda: ({}, {})), {}
        for timed in self.world.source().timeline(names.nemo_log("n1")):
            for delta in (delta for event in timed.record.events for delta in event.outcome.views):
                key = delta.hub, delta.contract.start_ns, delta.contract.minutes
                assert delta.snapshot or delta.number == numbers[key] + 1, "a delta is missing"
                numbers[key] = delta.number
                views[key] = ({}, {}) if delta.snapshot else views[key]
                for side, levels in zip(views[key], levels_of(delta.levels), strict=True):
                    side.update(levels)
        for line in self.watches:
            plain.op_view(line)
            buys, sells = (
                [level for level in side.items() if level[1]]
                for side in views[f"n1-{line['zone']}", seconds(line["start"]) * 10**9, line["minutes"]]
            )
            assert _decimal(sorted(buys, reverse=True), sorted(sells)) == plain.views[-1], (
                f"{line}: the watched view differs"
            )


def _decimal(buys, sells):
    return {
        name: [[cents / 100, tenths / 10] for cents, tenths in side] for name, side in (("buy", buys), ("sell", sells))
    }
