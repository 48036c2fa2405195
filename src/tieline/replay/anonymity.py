"""Writes the logs again with NEMOs, hubs and order ids replaced by numbers.

Only what came from outside is edited. Every machine's outputs are then made afresh, in their recorded
order, so no name can survive in them. Names keep their sort order, because ties are broken by it.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator

import msgspec
from msgspec.structs import replace

from tieline.auction.case import Block, Orders
from tieline.auction.result import Result
from tieline.continuous.admission import MAX_ID_LENGTH
from tieline.errors import BadInput
from tieline.files.text import decode
from tieline.log import names
from tieline.log.files import FileLog
from tieline.log.interface import Entry
from tieline.log.runner import Runner, declared_market, parse
from tieline.replay.source import Source, Timed
from tieline.service.messages import qualified, unqualified
from tieline.v1.events_pb2 import Event, Solution
from tieline.v1.trading_pb2 import Operation

Rename = Callable[[str, str], str]
"""Takes a kind of name (nemo, hub or order) and a name."""


def anonymise(source: Source, target: FileLog) -> None:
    if any(source.log.span(name).start for name in source.names):
        raise BadInput("--anonymous needs the logs from their start, and these begin at a snapshot")
    rename = _numbering(source)

    def log_name(name: str) -> str:
        return names.nemo_log(rename("nemo", names.owner_of(name))) if names.kind_of(name) == "nemo" else name

    for entry in source.log.read(names.MARKETS):
        record = parse(entry)
        _edit(record.events[0], rename)
        target.copy([entry._replace(payload=record.SerializeToString())])
    runners = {name: Runner(log_name(name), source.factory) for name in source.names}
    timelines = {name: source.timeline(name) for name in source.names}
    heads: dict[str, Timed | None] = {name: next(timeline, None) for name, timeline in timelines.items()}
    made: dict[tuple[str, str], deque[bytes]] = defaultdict(deque)

    def advance(name: str) -> Iterator[Entry]:
        """As far as the outputs that this log waits for have been made."""
        runner = runners[name]
        for _ in range(2000):
            head = heads[name]
            if head is None or (head.record.source and not made[head.record.source, runner.log]):
                return
            for event in () if head.record.source else head.record.events:
                _edit(event, rename)
            payload = (
                made[head.record.source, runner.log].popleft()
                if head.record.source
                else head.record.SerializeToString()
            )
            entry = Entry(runner.log, runner.position, head.entry.timestamp_ns, payload)
            out = runner.fold(entry, parse(entry))
            for destination, output in out.records.items() if out else ():
                made[name, destination].append(output.SerializeToString())
            heads[name] = next(timelines[name], None)
            yield entry

    while entries := [entry for name in runners for entry in advance(name)]:
        target.copy(entries)


def _numbering(source: Source) -> Rename:
    found: dict[str, set[str]] = defaultdict(set)

    def collect(kind: str, name: str) -> str:
        found[kind].add(name)
        return name

    for name in source.names:
        for timed in source.timeline(name):
            for event in () if timed.record.source else timed.record.events:
                _edit(event, collect)
    numbers = {
        kind: {name: f"{kind}-{n:0{len(str(len(all_)))}}" for n, name in enumerate(sorted(all_), 1)}
        for kind, all_ in found.items()
    }

    def rename(kind: str, name: str) -> str:
        """An id that was refused for its form stays one that is."""
        if not name:
            return name
        return numbers[kind][name] + (
            "" if (len(name) <= MAX_ID_LENGTH and name.isprintable()) or kind != "order" else "\x00"
        )

    return rename


def _edit(event: Event, rename: Rename) -> None:
    role, _, caller = event.caller.partition(":")
    if role == "nemo":
        event.caller = f"nemo:{rename('nemo', caller)}"
    kind = event.WhichOneof("kind")
    if kind == "declaration":
        market = declared_market(event.declaration.market_json)
        nemos = [
            replace(n, id=rename("nemo", n.id), hubs=tuple(replace(h, id=rename("hub", h.id)) for h in n.hubs))
            for n in market.nemos
        ]
        event.declaration.market_json = msgspec.json.encode(replace(market, nemos=tuple(nemos)))
    elif kind == "operations":
        for operation in event.operations.operations:
            _edit_operation(operation, rename)
    elif kind == "bids":
        event.bids.hub = rename("hub", event.bids.hub)
        event.bids.withdraw[:] = [rename("order", name) for name in event.bids.withdraw]
        event.bids.orders_json = _edited_orders(event.bids.orders_json, rename)
    elif kind == "decision":
        event.decision.reason = ""
        if event.decision.HasField("without_nemo"):
            event.decision.without_nemo = rename("nemo", event.decision.without_nemo)
    elif kind == "solution":
        _edit_solution(event.solution, rename)


def _edit_operation(operation: Operation, rename: Rename) -> None:
    operation.hub, kind = rename("hub", operation.hub), operation.WhichOneof("kind")
    if kind in ("submit", "modify"):
        getattr(operation, kind).id = rename("order", getattr(operation, kind).id)
    elif kind in ("cancel", "deactivate", "reactivate"):
        setattr(operation, kind, rename("order", getattr(operation, kind)))
    for order in operation.basket.orders:
        order.id = rename("order", order.id)


def _edited_orders(content: bytes, rename: Rename) -> bytes:
    try:
        orders = msgspec.json.decode(decode(content or b"{}", "utf-8"), type=Orders)
    except (msgspec.MsgspecError, BadInput, RecursionError):
        return b"unreadable"
    for order in orders.orders():
        order.id = rename("order", order.id)
        if isinstance(order, Block):
            order.parent = order.parent and rename("order", order.parent)
            order.exclusive_group = order.exclusive_group and rename("order", order.exclusive_group)
    return msgspec.json.encode(orders)


def _edit_solution(solution: Solution, rename: Rename) -> None:
    def renamed(key: str) -> str:
        nemo, name = unqualified(key)
        if nemo:
            return qualified(rename("nemo", nemo), rename("order", name))
        hub, *terms = name.rsplit(" ", 3)
        return qualified("", " ".join([rename("hub", hub), *terms]))

    for fill in solution.fills:
        fill.hub, fill.order_id = rename("hub", fill.hub), rename("order", fill.order_id)
    solution.failure = solution.failure and "the solver failed"
    if solution.result_json:
        result = msgspec.json.decode(solution.result_json, type=Result)
        result.accepted = {renamed(key): value for key, value in result.accepted.items()}
        for paradox in result.paradoxically_rejected or ():
            paradox.id = renamed(paradox.id)
        solution.result_json = msgspec.json.encode(result)
