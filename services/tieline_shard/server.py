"""The shard's gRPC face. It only reads; orders come in through the log."""

import heapq
from collections import Counter
from datetime import timedelta

from tieline.continuous.orders import AON, NON, Order
from tieline.log import names
from tieline.market.calendar import delivery_day
from tieline.market.contracts import crossing_ends_ns, day_contracts
from tieline.market.units import MINUTE_NS
from tieline.service import metrics
from tieline.service.credentials import Caller, Role
from tieline.service.host import Host
from tieline.service.messages import contract_message, contract_of, levels_message, order_message, unqualified
from tieline.service.rpc import Denied, NotFound, Service, allow
from tieline.service.trade_counts import count_trades
from tieline.v1 import shard_pb2 as api
from tieline.v1.trading_pb2 import OpenOrder
from tieline_shard.machine import Shard
from tieline_shard.register import Entry

_PAGE = 10_000


def open_order(key: str, entry: Entry) -> OpenOrder:
    start_ns, minutes, block = entry.contract
    terms = AON if block else NON, block, entry.until_ns, entry.peak_tenths, entry.peak_delta_cents
    order = Order(key, 0, entry.buy, start_ns, minutes, entry.price_cents, entry.remaining_tenths, *terms)
    return OpenOrder(
        hub=entry.hub,
        order=order_message(order, unqualified(key)[1]),
        active=entry.active,
        shown_tenths=entry.shown_tenths,
    )


class ShardService(Service):
    descriptor = api.DESCRIPTOR.services_by_name["ShardService"]

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._zones = {names.owner_of(log): log for log in host.logs if names.kind_of(log) == "zone"}
        for log in self._zones.values():
            count_trades(host, log)
        host.observers.append(self._observe)

    def _shard(self, zone: str) -> Shard:
        machine = self.host.runner(self._zones[zone]).machine if zone in self._zones else None
        if not isinstance(machine, Shard):
            raise NotFound(f"zone {zone!r} is not hosted here")
        return machine

    def _observe(self) -> None:
        for zone in self._zones:
            shard = self._shard(zone)
            metrics.OPEN_ORDERS.labels(zone).set(len(shard.register.open))
            metrics.LENT_BOOKS.labels(zone).set(len(shard.lent))
            metrics.WAITING.labels(zone).set(len(shard.waiting))

    @staticmethod
    def _hubs(shard: Shard, caller: Caller) -> set[str]:
        """The zone's hubs that the caller may see."""
        listed = shard.market.hubs().items()
        return {
            name
            for name, (nemo, hub) in listed
            if hub.zone == shard.zone and (caller.role is Role.OPERATOR or nemo == caller.name)
        }

    @allow(Role.NEMO, Role.OPERATOR)
    async def list_orders(self, request: api.ListOrdersRequest, caller: Caller) -> api.ListOrdersResponse:
        shard = self._shard(request.zone)
        hubs, entries, after = self._hubs(shard, caller), shard.register.open, request.page_token
        if request.hub and request.hub not in hubs:
            raise Denied(f"the caller has no hub {request.hub!r} in this zone")
        hubs = {request.hub} if request.hub else hubs
        keys = heapq.nsmallest(_PAGE, (key for key, entry in entries.items() if entry.hub in hubs and key > after))
        orders = [open_order(key, entries[key]) for key in keys]
        return api.ListOrdersResponse(orders=orders, next_page_token=keys[-1] if len(keys) == _PAGE else "")

    @allow(Role.NEMO, Role.OPERATOR)
    async def get_book(self, request: api.GetBookRequest, caller: Caller) -> api.GetBookResponse:
        shard, contract = self._shard(request.zone), contract_of(request.contract)
        if caller.role is Role.NEMO and not self._hubs(shard, caller):
            raise Denied("the caller has no hub in this zone")
        sides: tuple[Counter[int], Counter[int]] = Counter(), Counter()
        for entry in shard.register.open.values():
            if entry.contract == contract and entry.active:
                sides[entry.buy][entry.price_cents] += entry.shown_tenths
        levels = levels_message(sorted(sides[True].items(), reverse=True), sorted(sides[False].items()))
        return api.GetBookResponse(levels=levels, lent=contract in shard.lent or contract in shard.away)

    @allow(Role.PUBLIC)
    async def list_contracts(self, request: api.ListContractsRequest, caller: Caller) -> api.ListContractsResponse:
        market, now_ns, response = (
            self._shard(request.zone).market,
            self.host.clock.now_ns(),
            api.ListContractsResponse(),
        )
        zone = market.zone(request.zone)
        for day in (delivery_day(now_ns) + timedelta(ahead) for ahead in (0, 1)):
            for contract in (
                day_contracts(market, zone.products, day) if market.timetable.opens_ns(day) <= now_ns else ()
            ):
                if now_ns < (closes_ns := contract.start_ns - zone.closes * MINUTE_NS):
                    crossing_ns = crossing_ends_ns(market, zone.id, contract)
                    response.contracts.add(
                        contract=contract_message(*contract),
                        closes_ns=closes_ns,
                        cross_zonal_closes_ns=crossing_ns,
                    )
        return response
