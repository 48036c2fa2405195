"""Records as rows that people can read: one for each operation, report, trade or decision."""

import heapq
from collections.abc import Iterator
from typing import Any

import msgspec

from tieline.continuous.reasons import Reason
from tieline.market.calendar import market_text
from tieline.market.contracts import MAX_MINUTES, Contract
from tieline.market.declaration import Market
from tieline.market.units import NEVER_NS
from tieline.replay.source import Source, Timed
from tieline.service.messages import contract_of, order_ids
from tieline.v1 import auctions_pb2, events_pb2
from tieline.v1 import trading_pb2 as pb


class Row(msgspec.Struct, omit_defaults=True):
    """Prices are in EUR/MWh and quantities in MW."""

    time: str
    log: str
    position: int
    kind: str
    zone: str = ""
    nemo: str = ""
    hub: str = ""
    order: str = ""
    trade: str = ""
    contract: str = ""
    side: str = ""
    price: float | None = None
    quantity: float | None = None
    detail: str = ""


def word(enum: Any, value: int) -> str:
    """An enum's value without its prefix, such as `traded`."""
    return str(enum.Name(value)).partition("_")[2].lower() if value in enum.values() else str(value)


def contract_text(contract: Contract) -> str:
    """Its start and length, as the commands take it: `2026-06-10T18:00+02:00/60`."""
    if not (0 < contract.start_ns < NEVER_NS and contract.minutes <= MAX_MINUTES):
        return "no contract"
    return f"{market_text(contract.start_ns)}/{contract.minutes}" + ("/block" if contract.block else "")


def route_text(trade: pb.Trade) -> str:
    routes = [f"{' > '.join(route.zones)} {route.quantity_tenths / 10:g} MW" for route in trade.routes]
    return ", ".join(routes) or f"within {trade.buy_zone}"


KINDS = {
    *(
        field.name
        for message in (events_pb2.Event, pb.Operation)
        for field in message.DESCRIPTOR.oneofs_by_name["kind"].fields
    ),
    *(word(pb.Change, change) for change in pb.Change.values()[1:]),
    *("tick", "refused", "answered", "award"),
} - {"operations", "outcome"}


class Describer:
    """Remembers each order's contract and each ticket's order, which later records do not repeat."""

    def __init__(self, market: Market) -> None:
        self._hubs = {
            name: {"hub": name, "nemo": nemo, "zone": hub.zone} for name, (nemo, hub) in market.hubs().items()
        }
        self._contracts: dict[tuple[str, str], str] = {}
        self._tickets: dict[int, str] = {}

    def rows(self, timed: Timed) -> Iterator[Row]:
        place = market_text(timed.at_ns), timed.entry.log, timed.entry.position
        if not timed.record.events:
            yield Row(*place, "tick")
        for event in timed.record.events:
            kind = event.WhichOneof("kind") or "empty"
            for fields in self._describe(event, kind):
                yield Row(*place, **{"kind": kind, **fields})

    def _describe(self, event: events_pb2.Event, kind: str) -> Iterator[dict[str, Any]]:
        if kind == "operations":
            for operation in event.operations.operations:
                yield from self._operation(operation)
        elif kind == "outcome":
            yield from self._outcome(event.outcome)
        elif kind in ("lend", "recall", "give_back"):
            handover: events_pb2.Handover = getattr(event, kind)
            book = {"zone": handover.zone, "contract": contract_text(contract_of(handover.contract))}
            yield book | {"detail": "" if kind == "recall" else f"{len(handover.orders)} orders"}
            for listed in handover.orders:
                yield self._hub(listed.hub) | _terms(listed.order) | {"detail": "changes hands with its book"}
        elif kind == "trade":
            yield _traded(event.trade) | {"zone": event.trade.buy_zone}
        elif kind in ("depth", "view"):
            depth: events_pb2.Depth = getattr(event, kind)
            detail = f"{len(depth.levels.buy)} buy and {len(depth.levels.sell)} sell levels"
            yield {
                "zone": depth.zone,
                "contract": contract_text(contract_of(depth.contract)),
                "detail": detail,
            }
        else:
            role, _, caller = event.caller.partition(":")
            yield {
                "nemo": caller if role == "nemo" else "",
                "detail": _detail(event, kind) + (f" ({event.caller})" if caller else ""),
            }

    def _hub(self, hub: str, order: str = "") -> dict[str, Any]:
        return self._hubs.get(hub, {"hub": hub}) | {
            "order": order,
            "contract": self._contracts.get((hub, order), ""),
        }

    def _operation(self, operation: pb.Operation) -> Iterator[dict[str, Any]]:
        kind, hub, names = operation.WhichOneof("kind") or "empty", operation.hub, order_ids(operation)
        if len(self._tickets) > 1_000_000:
            self._tickets.clear()
        self._tickets[operation.ticket] = names[0] if names else ""
        if kind in ("submit", "basket"):
            for order in [operation.submit] if kind == "submit" else operation.basket.orders:
                terms = _terms(order)
                self._contracts.setdefault((hub, order.id), terms["contract"])
                yield self._hub(hub) | terms | {"kind": kind}
        elif kind == "modify":
            change = operation.modify
            price = change.price_cents / 100 if change.HasField("price_cents") else None
            quantity = change.quantity_tenths / 10 if change.HasField("quantity_tenths") else None
            yield self._hub(hub, change.id) | {"kind": kind, "price": price, "quantity": quantity}
        elif kind in ("view", "watch"):
            yield self._hub(hub) | {
                "kind": kind,
                "contract": contract_text(contract_of(getattr(operation, kind))),
            }
        else:
            yield self._hub(hub, names[0] if names else "") | {"kind": kind}

    def _outcome(self, outcome: events_pb2.Outcome) -> Iterator[dict[str, Any]]:
        for report in outcome.executions:
            fields = self._hub(report.hub, report.order_id) | {
                "kind": word(pb.Change, report.change),
                "side": word(pb.Side, report.side),
            }
            if report.HasField("trade"):
                fields |= _traded(report.trade)
                yield fields | {"detail": f"{fields['detail']}; {report.remaining_tenths / 10:g} MW left"}
            else:
                yield fields | {"price": report.price_cents / 100, "quantity": report.remaining_tenths / 10}
        for answer in outcome.answers:
            refusal = f"{Reason(answer.reason).name}: {Reason(answer.reason).text}" if answer.reason else answer.problem
            fields = self._hub(answer.hub, self._tickets.get(answer.ticket, ""))
            yield fields | {
                "kind": "refused" if refusal else "answered",
                "detail": refusal or "a retry" * answer.repeated,
            }
        for view in outcome.views:
            yield self._hub(view.hub) | {
                "kind": "view",
                "contract": contract_text(contract_of(view.contract)),
                "detail": f"number {view.number}",
            }
        for award in outcome.awards:
            yield {"kind": "award", "detail": f"{award.auction}: {len(award.fills)} orders"}


def _terms(order: pb.Order) -> dict[str, Any]:
    details = [word(pb.Execution, order.execution).upper()] if order.execution > pb.EXECUTION_NON else []
    details += [f"until {market_text(order.until_ns)}"] if 0 < order.until_ns < NEVER_NS else []
    details += [f"peak {order.peak_tenths / 10:g} MW"] if order.HasField("peak_tenths") else []
    return {
        "order": order.id,
        "side": word(pb.Side, order.side),
        "contract": contract_text(contract_of(order.contract)),
        "price": order.price_cents / 100,
        "quantity": order.quantity_tenths / 10,
        "detail": ", ".join(details),
    }


def _traded(trade: pb.Trade) -> dict[str, Any]:
    return {
        "trade": trade.id,
        "contract": contract_text(contract_of(trade.contract)),
        "price": trade.price_cents / 100,
        "quantity": trade.quantity_tenths / 10,
        "detail": route_text(trade),
    }


def _detail(event: events_pb2.Event, kind: str) -> str:
    match kind:
        case "capacity":
            capacity = event.capacity
            limits = f"{capacity.forward_tenths / 10:g} MW forward, {capacity.backward_tenths / 10:g} MW backward"
            return f"{capacity.border} from {market_text(capacity.start_ns)} for {capacity.minutes} min: {limits}"
        case "halt":
            return f"{event.halt.border} {'halted' if event.halt.halted else 'resumed'}"
        case "rate":
            return f"{event.rate.millionths / 1e6:g} {event.rate.currency} to the euro"
        case "decision":
            return f"{event.decision.auction}: {event.decision.WhichOneof('kind')}: {event.decision.reason}"
        case "reservation":
            return f"{event.reservation.auction}: {word(events_pb2.Reservation.Step, event.reservation.step)}"
        case "auction":
            return f"{event.auction.id}: {word(auctions_pb2.Phase, event.auction.phase)}"
        case "booked":
            return event.booked
        case "declaration" | "empty":
            return ""
    return str(getattr(event, kind).auction)


def merged(source: Source, logs: list[str]) -> Iterator[Timed]:
    """The logs as one timeline. At one instant, the order of writing decides."""
    return heapq.merge(*map(source.timeline, logs), key=lambda timed: (timed.at_ns, timed.entry.timestamp_ns))
