"""Checks a solution inside the fold, and turns it into the public result and each NEMO's award."""

from collections import defaultdict
from collections.abc import Iterable

import msgspec

from tieline.auction.aggregation import sketch
from tieline.auction.published import Published
from tieline.auction.result import Paradox, Result
from tieline.market.declaration import Market
from tieline.service.messages import unqualified
from tieline.service.offers import fits
from tieline.v1 import auctions_pb2 as pb
from tieline.v1.events_pb2 import Solution
from tieline_coordinator.assembly import Assembly
from tieline_coordinator.auctions import Auction

_MOST_ROUNDING_TENTHS = 6
_SKETCH_POINTS = 48


class Publication:
    def __init__(self, auction: Auction, market: Market, solution: Solution) -> None:
        self._auction, self._market, self._solution = auction, market, solution
        self._assembly = Assembly(auction, market, [tuple(cut.zones) for cut in solution.cuts])
        self._result = msgspec.json.decode(solution.result_json, type=Result)
        self._hubs = market.hubs()

    def faults(self) -> list[str]:
        from tieline.auction.verification import verify  # numpy and HiGHS load only when needed

        faults = verify(self._assembly.case, self._result)
        return faults if faults or not self._auction.name else self._rounding_faults()

    def _rounding_faults(self) -> list[str]:
        assembly, fills, flows = self._assembly, self._solution.fills, self._solution.flows
        accepted = list(assembly.accepted(self._result))
        shapes = [(f.hub, f.order_id, f.sign, f.minutes, list(f.periods), len(f.quantities_tenths)) for f in fills]
        if shapes != [(a.hub, a.order.id, a.order.sign, a.minutes, list(a.mw), len(a.mw)) for a in accepted]:
            return ["the fills are not those of the auction's orders"]
        for fill, exact in zip(fills, accepted, strict=True):
            for tenths, mw in zip(fill.quantities_tenths, exact.mw.values(), strict=True):
                if tenths < 0 or abs(tenths - 10 * mw) > _MOST_ROUNDING_TENTHS:
                    return [f"{fill.order_id}: its fill is not a rounding of what was accepted"]
        if [(series.id, series.minutes) for series in flows] != [
            (name, offer.minutes) for name, offer in assembly.offers.items()
        ]:
            return ["the flows are not those of the market's borders"]
        if not all(fits(assembly.offers[series.id], series.values) for series in flows):
            return ["a flow exceeds what was offered"]
        left = self._positions(fills, by_hub=False)
        for border, series in zip(self._market.borders, flows, strict=True):
            for period, tenths in enumerate(series.values, 1):
                for zone, way in ((border.from_zone, 1), (border.to_zone, -1)):
                    for mtu in assembly.horizon.span(zone, series.minutes, period):
                        left[zone][mtu] -= way * tenths
        return [f"zone {zone}: the rounded quantities do not balance" for zone, tenths in left.items() if any(tenths)]

    def _positions(self, fills: Iterable[pb.Fill], by_hub: bool) -> dict[str, list[int]]:
        horizon = self._assembly.horizon
        positions = {} if by_hub else {zone: [0] * horizon.mtus(zone) for zone in horizon.zones}
        for fill in fills:
            zone = self._hubs[fill.hub][1].zone
            totals = positions.setdefault(fill.hub if by_hub else zone, [0] * horizon.mtus(zone))
            for period, tenths in zip(fill.periods, fill.quantities_tenths, strict=True):
                for mtu in horizon.span(zone, fill.minutes, period):
                    totals[mtu] += fill.sign * tenths
        return positions

    def _series(self, values: dict[str, list[int]]) -> list[pb.Series]:
        minutes = self._assembly.horizon.minutes
        return [pb.Series(id=name, minutes=minutes // len(listed), values=listed) for name, listed in values.items()]

    def _prices(self) -> list[pb.Series]:
        return self._series(
            {zone: [round(price * 100) for price in prices] for zone, prices in self._result.prices.items()}
        )

    def public_result(self) -> pb.AuctionResult:
        result, auction = self._result, self._auction
        message = pb.AuctionResult(auction=auction.id, start_ns=auction.start_ns, prices=self._prices())
        message.welfare_eur, message.gap_eur = result.welfare, result.bound - result.welfare
        if not auction.name:
            return message
        message.net_positions.extend(self._series(self._positions(self._solution.fills, by_hub=False)))
        message.flows.extend(self._solution.flows)
        published = Published(self._assembly.case, result)
        for zone, prices in result.prices.items():
            for mtu in range(len(prices)):
                for buy, points in enumerate(sketch(published, zone, mtu, _SKETCH_POINTS)):
                    cents, tenths = (
                        [round(price * 100) for price, _ in points],
                        [round(mw * 10) for _, mw in points],
                    )
                    message.curves.add(
                        zone=zone, period=mtu + 1, buy=bool(buy), prices_cents=cents, totals_tenths=tenths
                    )
        return message

    def awards(self) -> dict[str, pb.Award]:
        """For each NEMO that sent bids."""
        fills, awards = defaultdict(list), {}
        for fill in self._solution.fills:
            fills[self._hubs[fill.hub][0]].append(fill)
        for nemo in sorted(self._auction.bids):
            award = awards[nemo] = pb.Award(
                auction=self._auction.id, start_ns=self._auction.start_ns, fills=fills[nemo]
            )
            award.prices.extend(self._prices())
            award.net_positions.extend(self._series(self._positions(fills[nemo], by_hub=True)))
            if not self._auction.name:
                award.result_json = msgspec.json.encode(self._own_result(nemo))
        return awards

    def _own_result(self, nemo: str) -> Result:
        result = self._result
        accepted = ((*unqualified(key), value) for key, value in result.accepted.items())
        paradoxes = ((*unqualified(paradox.id), paradox.forgone) for paradox in result.paradoxically_rejected or ())
        return msgspec.structs.replace(
            result,
            accepted={name: value for owner, name, value in accepted if owner == nemo},
            paradoxically_rejected=[Paradox(name, forgone) for owner, name, forgone in paradoxes if owner == nemo],
        )
