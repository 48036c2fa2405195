"""Orders that are on their way while a book changes hands."""

import random

from simulation.trading import declare
from simulation.world import World
from tieline.client import order
from tieline.files.markets import read_market
from tieline.market.calendar import parse_time
from tieline.v1.events_pb2 import Event, Operations
from tieline.v1.trading_pb2 import Operation


def test_an_order_on_its_way_comes_back_with_the_book_and_keeps_its_place():
    for seed in range(20):
        world = World(random.Random(seed), read_market("sample"), parse_time("2026-06-10T16:59:59+02:00"))
        declare(world)

        def send(name, side, mw, world=world):
            operation = Operation(hub="aurora-FR", submit=order(name, side, "2026-06-10T18:00+02:00", 60, 50, mw))
            world.send("zone.FR", Event(operations=Operations(operations=[operation])))

        send("forwarded", "sell", 5)
        world.now_ns += 10**9
        send("waiting", "sell", 5)
        send("buyer", "buy", 7)
        world.settle()
        assert {key: o.remaining_tenths for key, o in world.machine("zone.FR").desk.matcher.orders.items()} == {
            "aurora-FR\x1fwaiting": 30
        }
        assert not world.machine("allocator").desk.matcher.orders
        kinds = [
            event.WhichOneof("kind") for timed in world.source().timeline("allocator") for event in timed.record.events
        ]
        assert kinds == ["declaration", "operations", "recall"]
