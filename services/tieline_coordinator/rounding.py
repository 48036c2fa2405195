"""Rounds a result to tenths of a MW so that every zone still balances exactly in every MTU.

Each quantity and flow goes to the tenth below or above it, whichever keeps the balances with the least
change in all. Mixed resolutions can make that impossible; then values may move a few tenths further.
"""

from math import floor

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from tieline.auction.case import ComplexOrder, Curve, MeritOrder
from tieline.errors import Failure
from tieline.v1.auctions_pb2 import Fill, Series
from tieline_coordinator.assembly import Accepted, Assembly

REACHES = (0, 1, 5)
"""Tenths beyond the nearest two that a value may move, tried in turn."""


class _Table:
    """The values to round, in tenths, and the sums of them that must keep within limits."""

    def __init__(self, assembly: Assembly) -> None:
        self._horizon = assembly.horizon
        self._balances: dict[tuple[str, int], int] = {}
        self.values: list[tuple[float, int, int]] = []
        self._limits: list[tuple[float, float]] = []
        self._cells: list[tuple[int, int, int]] = []

    def value(self, mw: float, least: int, most: int) -> int:
        self.values.append((min(max(round(mw * 10, 4), least), most), least, most))
        return len(self.values) - 1

    def inject(self, column: int, zone: str, minutes: int, period: int, sign: int) -> None:
        for mtu in self._horizon.span(zone, minutes, period):
            if (zone, mtu) not in self._balances:
                self._balances[zone, mtu] = self.limit({}, 0, 0)
            self._cells.append((self._balances[zone, mtu], column, sign))

    def limit(self, weights: dict[int, int], least: float, most: float) -> int:
        self._cells += [(len(self._limits), column, weight) for column, weight in weights.items()]
        self._limits.append((least, most))
        return len(self._limits) - 1

    def rounded(self) -> list[int]:
        if not self._cells:
            return [round(value) for value, _, _ in self.values]
        value, least, most = np.array(self.values).T
        rows, columns, weights = np.array(self._cells).T
        matrix = sparse.csc_matrix((weights, (rows, columns)), (len(self._limits), len(value)))
        below = np.floor(value)
        lower, upper = np.array(self._limits).T - matrix @ below
        for reach in REACHES:
            # Three moves from the tenth below: to the one above, further up, and down.
            room = np.concatenate(
                [value > below, np.minimum(most - np.ceil(value), reach), np.minimum(below - least, reach)]
            )
            cost = np.concatenate([1 - 2 * (value - below), np.full(2 * len(value), 1.5)])
            free, moves = room > 0, np.zeros(len(room))
            if free.any():
                limits = LinearConstraint(sparse.hstack([matrix, matrix, -matrix]).tocsc()[:, free], lower, upper)
                options = {"mip_rel_gap": 0.02, "time_limit": 20}
                solved = milp(
                    cost[free],
                    constraints=limits,
                    integrality=1,
                    bounds=Bounds(0, room[free]),
                    options=options,
                ).x
                if solved is None:
                    continue
                moves[free] = solved.round()
            elif (lower > 0).any() or (upper < 0).any():
                continue
            return [int(tenths) for tenths in below + np.array([1, 1, -1]) @ moves.reshape(3, -1)]
        raise Failure("the result cannot be rounded so that every zone balances")


def _limits(accepted: Accepted, period: int, mw: float) -> tuple[int, int]:
    """What is rejected stays so, and a block keeps to the two nearest tenths."""
    order, tenths = accepted.order, round(mw * 10, 4)
    if tenths <= 0 or not isinstance(order, Curve | MeritOrder | ComplexOrder):
        return max(floor(tenths), 0), max(-floor(-tenths), 0)
    pieces = order.pieces(period) if isinstance(order, ComplexOrder) else order.pieces()
    return 0, round(10 * sum(size for _, _, size in pieces))


def round_result(
    assembly: Assembly, accepted: list[Accepted], flows: dict[str, list[float]]
) -> tuple[list[Fill], list[Series]]:
    table = _Table(assembly)
    for each in accepted:
        for period, mw in each.mw.items():
            table.inject(
                table.value(mw, *_limits(each, period, mw)),
                each.order.zone,
                each.minutes,
                period,
                each.order.sign,
            )
    for border in assembly.market.borders:
        offer = assembly.offers[border.id]
        for index, mw in enumerate(flows[border.id]):
            column = table.value(mw, -offer.backward[index], offer.forward[index])
            table.inject(column, border.from_zone, offer.minutes, index + 1, -1)
            table.inject(column, border.to_zone, offer.minutes, index + 1, 1)
            if offer.rise:
                table.limit({column: 1} | ({column - 1: -1} if index else {}), -offer.fall[index], offer.rise[index])

    rounded = iter(table.rounded())
    fills = [
        Fill(
            hub=each.hub,
            order_id=each.order.id,
            sign=each.order.sign,
            minutes=each.minutes,
            periods=each.mw,
            quantities_tenths=[next(rounded) for _ in each.mw],
        )
        for each in accepted
    ]
    return fills, [
        Series(id=b.id, minutes=assembly.offers[b.id].minutes, values=[next(rounded) for _ in flows[b.id]])
        for b in assembly.market.borders
    ]
