"""Why an order did not trade, or traded at a worse price than stood elsewhere."""

from collections import defaultdict
from itertools import takewhile

import msgspec

from tieline.continuous import orders as o
from tieline.continuous.grid import Grid, Rooms
from tieline.continuous.ledger import Account
from tieline.continuous.views import local_view
from tieline.errors import BadInput
from tieline.log import names
from tieline.log.runner import Runner, parse
from tieline.market.calendar import market_text, parse_time
from tieline.market.contracts import Contract
from tieline.replay.events import trace
from tieline.replay.moments import OrderLine, order_line
from tieline.replay.rows import Row
from tieline.replay.source import Source
from tieline.service.desk import Desk
from tieline.service.messages import contract_of, order_ids
from tieline.v1.trading_pb2 import SIDE_BUY, Operation, Order

_MOST_LISTED = 20
_ENDINGS = ("killed", "cancelled", "expired", "deactivated")


class Why(msgspec.Struct):
    summary: list[str]
    passed_over: list[OrderLine] = []
    """Orders that it crossed and did not trade with, best first."""
    obstacles: list[str] = []


def why(source: Source, name: str, hub: str | None = None, at_ns: int | None = None) -> Why:
    """Looks at the books right after the order last came in, or at a later time that is given."""
    rows = [row for row in trace(source, name, hub) if row.order == name]
    admitted = any(row.kind == "accepted" for row in rows)
    if not admitted:
        refusals = [f"{name} was refused at {row.time}: {row.detail}." for row in rows if row.kind == "refused"]
        if not rows:
            raise BadInput(f"{name!r} is a trade; ask about one of its orders")
        return Why(refusals or [f"{name} has no report in these logs."])
    told = [row for row in rows if names.kind_of(row.log) == "nemo"]
    arrivals = [row for row in rows if row.kind in ("submit", "basket")]
    if not arrivals:
        raise BadInput(f"order {name!r} came in before these logs start")
    entered = next((row for row in arrivals if row.log == names.ALLOCATOR), arrivals[0])
    runner, operation = _fold_through(source, entered, name)
    order = next(each for each in [operation.submit, *operation.basket.orders] if each.id == name)
    asked = at_ns is not None
    at_ns = runner.now_ns if at_ns is None else at_ns
    desks = source.desks_at(at_ns, [zone.id for zone in source.market.zones], None if asked else {runner.log: runner})

    limits = [
        row.price
        for row in told
        if row.kind in ("accepted", "modified", "refreshed") and row.price is not None and parse_time(row.time) <= at_ns
    ]
    first_limit = next(row.price or 0.0 for row in told if row.kind == "accepted")
    limit = limits[-1] if asked and limits else first_limit
    arrival = list(takewhile(lambda row: row.kind == "traded", told[1:]))
    if not asked and sum(round((row.quantity or 0) * 10) for row in arrival) >= order.quantity_tenths:
        # It was filled at once, so only orders that were better than its last trade are of interest.
        limit = round((arrival[-1].price or 0) - (0.01 if order.side == SIDE_BUY else -0.01), 2)
    answer = Why(_story(entered, order, told))
    _look_at_books(answer, desks, order, entered.zone, limit, at_ns, bool(operation.basket.orders))
    return answer


def _fold_through(source: Source, row: Row, name: str) -> tuple[Runner, Operation]:
    """Folds the holder's log up to the order, and through it, but not the rest of its record."""
    runner = source.state_at(row.log, parse_time(row.time) + 1000, row.position)
    entry = next(source.log.read(row.log, row.position))
    record = parse(entry)
    for number, event in enumerate(record.events):
        for index, operation in enumerate(event.operations.operations):
            if operation.hub == row.hub and operation.WhichOneof("kind") == row.kind and name in order_ids(operation):
                del record.events[number + 1 :], event.operations.operations[index + 1 :]
                runner.fold(entry, record)
                return runner, operation
    raise AssertionError("the row came from this record")


def _story(entered: Row, order: Order, told: list[Row]) -> list[str]:
    price = next(row.price for row in told if row.kind == "accepted")
    terms = f" ({entered.detail})" if entered.detail else ""
    lines = [
        f"{order.id} came in at {entered.time} from {entered.hub}: {entered.side} {order.quantity_tenths / 10:g} MW "
        f"at {price:.2f} EUR/MWh for {entered.contract}{terms}."
    ]
    trades = [(row.quantity or 0.0, row.price or 0.0) for row in told if row.kind == "traded"]
    if total := sum(mw for mw, _ in trades):
        mean = sum(mw * at for mw, at in trades) / total
        lines.append(
            f"It traded {total:g} MW in {len(trades)} trade{'s' * (len(trades) > 1)}, at {mean:.2f} EUR/MWh on average."
        )
    else:
        lines.append("It did not trade.")
    lines += [
        f"It was {row.kind} at {row.time}." for row in told if row.kind in (*_ENDINGS, "modified", "reactivated")
    ][-5:]
    return lines


def _look_at_books(
    answer: Why, desks: dict[str, Desk], order: Order, zone: str, limit: float, at_ns: int, in_basket: bool
) -> None:
    contract, buying = contract_of(order.contract), order.side == SIDE_BUY
    key, way = o.contract_key(*contract), 1 if buying else -1
    books = [(desk, desk.matcher.books[key]) for desk in desks.values() if key in desk.matcher.books]
    opposite = [order_line(desk, other) for desk, book in books for other in book.side(not buying).in_priority()]
    opposite.sort(key=lambda line: way * line.price)
    crossed = [line for line in opposite if way * line.price <= way * limit]
    answer.passed_over = crossed[:_MOST_LISTED]
    when = f"At {market_text(at_ns)}"
    if not crossed:
        best = f"; the best left was {opposite[0].price:.2f} in {opposite[0].zone}" if opposite else ""
        answer.summary.append(f"{when} no order in any zone was left at {limit:.2f} or better{best}.")
        return
    answer.summary.append(
        f"{when}, {sum(line.shown for line in crossed):g} MW stood at {limit:.2f} or better and did not trade with it."
    )

    grid = desks[names.ALLOCATOR].matcher.grid
    reachable = Rooms(grid, contract.start_ns, contract.end_ns, at_ns).partners(grid.zones[zone], buying)
    cut_off = defaultdict(list)
    for other in dict.fromkeys(line.zone for line in crossed):
        if not reachable >> grid.zones[other] & 1:
            cut_off["; ".join(_blockades(grid, reachable, grid.zones[other], buying, contract, at_ns))].append(other)
    answer.obstacles = [
        f"{', '.join(zones)}: {causes or f'no borders lead to {zone}'}." for causes, zones in cut_off.items()
    ]
    if any(reachable >> grid.zones[line.zone] & 1 for line in crossed):
        answer.obstacles.append(_restriction(desks, order, zone, limit, in_basket))


def _restriction(desks: dict[str, Desk], order: Order, zone: str, limit: float, in_basket: bool) -> str:
    """What kept it from the orders that capacity could reach."""
    if order.contract.block:
        return "It is AON: it trades only with one order of exactly its quantity, which capacity must carry in full."
    if order.execution != o.FOK:
        return "The orders within reach were behind those that filled it, or it was no longer in the book."
    buying, key, shown = order.side == SIDE_BUY, o.contract_key(*contract_of(order.contract)), 0
    for desk in desks.values():
        if zone in desk.matcher.grid.zones:
            levels = local_view(desk.matcher, key, desk.matcher.grid.zones[zone])[buying]
            shown += sum(
                tenths
                for cents, tenths in levels
                if (cents <= limit * 100 + 0.5 if buying else cents >= limit * 100 - 0.5)
            )
    if in_basket and shown >= order.quantity_tenths:
        return "It is a leg of a basket, which fills all its legs or none."
    return (
        f"It is FOK: {shown / 10:g} MW were shown within its limit and within reach, against its "
        f"{order.quantity_tenths / 10:g} MW."
    )


def _blockades(grid: Grid, reachable: int, start: int, buying: bool, contract: Contract, at_ns: int) -> list[str]:
    """The borders at which every way between a zone and the order's own part of the grid is shut."""
    region, causes = [start], []
    for zone in region:
        for arc in grid.leaving[zone]:
            head = grid.heads[arc]
            if reachable >> head & 1:
                needed = arc if buying else arc ^ 1
                toward = grid.zone_ids[grid.heads[needed]]
                causes.append(_cause(grid, grid.accounts[arc >> 1], not needed & 1, toward, contract, at_ns))
            elif head not in region:
                region.append(head)
    return sorted(causes)


def _cause(grid: Grid, account: Account, forward: bool, toward: str, contract: Contract, at_ns: int) -> str:
    border, way = f"border {account.id}", 1 if forward else -1
    if contract.start_ns % account.period_ns or contract.end_ns % account.period_ns:
        return f"{border} carries only whole periods of {account.period_ns // 60_000_000_000} minutes"
    if at_ns >= contract.start_ns - account.closes_ns:
        return f"{border} had closed for this contract at {market_text(contract.start_ns - account.closes_ns)}"
    if account.halted:
        return f"{border} was halted"
    for auction, (start_ns, end_ns) in grid.reserved.items():
        if start_ns < contract.end_ns and contract.start_ns < end_ns:
            return f"{border} was halted for auction {auction}"
    for period in account.periods(contract.start_ns, contract.end_ns):
        entry = account.read(period)
        capacity = entry.forward if forward else entry.backward
        if way * entry.flow >= capacity:
            use = (
                f"{way * entry.flow / 10:g} of {capacity / 10:g} MW in the period from "
                f"{market_text(period * account.period_ns)}"
            )
            return f"{border} was full toward {toward}, at {use}" if entry.declared else f"{border} had no capacity set"
    return f"{border} was held by its ramp of {account.ramp / 10:g} MW toward {toward}"
