"""Puts an auction's bids and capacity together as one case, and takes its result apart again."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from tieline.auction.aggregation import shares, summed
from tieline.auction.case import (
    AnyOrder,
    Block,
    Constraint,
    Curve,
    Horizon,
    Line,
    Region,
)
from tieline.auction.result import Result
from tieline.market.declaration import Market
from tieline.market.topology import Border, Mtu
from tieline.service.messages import qualified
from tieline.v1.events_pb2 import BorderOffer, Offer
from tieline_coordinator.auctions import Auction

Cut = tuple[str, ...]
_MTUS: tuple[Mtu, ...] = (15, 30, 60)


class Accepted(NamedTuple):
    """What one original order trades, unrounded."""

    hub: str
    order: AnyOrder
    minutes: int
    mw: dict[int, float]
    """By period."""


class Assembly:
    """The same auction and cuts always give the same case, so the fold can check what a solver sends."""

    def __init__(self, auction: Auction, market: Market, cuts: Sequence[Cut] = ()) -> None:
        self.market, self.case = market, auction.empty_case(market)
        self.horizon = Horizon(self.case)
        self.offers = {offer.border: offer for offer in Offer.FromString(auction.offer or b"").borders}
        for name in auction.without_borders:
            offer = self.offers[name]
            offer.forward[:] = offer.backward[:] = [0] * len(offer.forward)
        self.regions = [region for region in market.regions if auction.constraints.get(region.id)]
        """Those with constraints. Any other region is coupled by its borders' capacities."""
        self._originals: list[tuple[str, str, AnyOrder]] = []
        self._sums: list[tuple[str, list[Curve], Curve]] = []
        for nemo, hubs in sorted(auction.bids.items()):
            for hub, orders in sorted(hubs.items()) if nemo not in auction.without_nemos else ():
                curves = orders.curves if auction.name else []
                self._add_sums(hub, curves)
                for order in list(orders.orders())[len(curves) :]:
                    self._add_order(nemo, hub, order)
        if auction.name:
            self._add_network(auction, cuts)

    def _add_order(self, nemo: str, hub: str, order: AnyOrder) -> None:
        """Ids are the NEMO's own, so in the case they carry its name."""
        entered = replace(order, id=qualified(nemo, order.id))
        if isinstance(entered, Block):
            entered.parent = entered.parent and qualified(nemo, entered.parent)
            entered.exclusive_group = entered.exclusive_group and qualified(nemo, entered.exclusive_group)
        self.case.add(entered)
        self._originals.append((hub, entered.id, order))

    def _add_sums(self, hub: str, curves: list[Curve]) -> None:
        """Article 5: one aggregated curve for each hub, side and period."""
        alike = defaultdict(list)
        for curve in curves:
            alike[curve.side, self.horizon.order_minutes(curve), curve.period].append(curve)
        for (side, minutes, period), members in sorted(alike.items(), key=lambda item: item[0]):
            name, first = qualified("", f"{hub} {side} {minutes} {period}"), members[0]
            points = summed([piece for curve in members for piece in curve.pieces()], first.sign)
            whole = replace(first, id=name, steps=None if points else [], points=points or None)
            self.case.curves.append(whole)
            self._sums.append((hub, members, whole))

    def _add_network(self, auction: Auction, cuts: Sequence[Cut]) -> None:
        inner = {border.id for region in self.regions for border in self.market.inner_borders(region)}
        self.case.lines = [
            _line(border, self.offers[border.id]) for border in self.market.borders if border.id not in inner
        ]
        self.case.flow_based = []
        for region in self.regions:
            given = auction.constraints[region.id]
            constraints = [constraint for tso in sorted(given) for constraint in given[tso]]
            alone = [cut for zone in region.zones for cut in ((zone,), tuple(z for z in region.zones if z != zone))]
            for cut in dict.fromkeys([*alone, *(cut for cut in cuts if set(cut) < set(region.zones))]):
                constraints += self._cut_constraints(cut, self.market.inner_borders(region))
            self.case.flow_based.append(Region(list(region.zones), constraints))

    def _cut_constraints(self, cut: Cut, borders: list[Border]) -> Iterator[Constraint]:
        """These zones together export no more to the rest of their region than their borders can carry."""
        leaving = [self.offers[b.id].forward for b in borders if b.from_zone in cut and b.to_zone not in cut]
        leaving += [self.offers[b.id].backward for b in borders if b.to_zone in cut and b.from_zone not in cut]
        for index in range(self.horizon.mtus(cut[0])):
            room = sum(tenths[index] for tenths in leaving) / 10
            yield Constraint(f"borders out of {'+'.join(cut)}", index + 1, room, dict.fromkeys(cut, 1.0))

    def accepted(self, result: Result) -> Iterator[Accepted]:
        """One for each original order."""
        for hub, members, whole in self._sums:
            for curve, mw in zip(members, shares(members, whole, result.amount(whole.id)), strict=True):
                yield Accepted(hub, curve, self.horizon.order_minutes(curve), {curve.period: mw})
        for hub, name, order in self._originals:
            yield Accepted(hub, order, self.horizon.order_minutes(order), result.by_period(order, name))


def _line(border: Border, offer: BorderOffer) -> Line:
    forward, backward = ([tenths / 10 for tenths in side] for side in (offer.forward, offer.backward))
    ramps = [(rise / 10, fall / 10) for rise, fall in zip(offer.rise, offer.fall, strict=True)]
    minutes = next(mtu for mtu in _MTUS if mtu == offer.minutes)
    return Line(
        border.id,
        border.from_zone,
        border.to_zone,
        forward,
        backward,
        minutes=minutes,
        ramp_room=ramps or None,
    )
