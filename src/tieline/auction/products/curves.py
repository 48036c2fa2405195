"""MTU orders, period orders and merit orders: one column for each step or linear piece."""

from itertools import chain

import numpy as np

from tieline.auction.case import Case, Curve, MeritOrder
from tieline.auction.program import AT_BOUND, Draft, Floats, Ints, Mask, Role
from tieline.auction.published import (
    MW_TOLERANCE,
    PRICE_TOLERANCE,
    Published,
    eur,
    eur_mwh,
    hourly_surplus,
    in_the_money,
    megawatts,
)


class Pieces:
    """The pieces of all curves and merit orders. They are the program's first columns.

    A stack is all the pieces, buying and selling, of one zone and one period of one length.
    """

    def __init__(self, case: Case, draft: Draft) -> None:
        curves = sorted(case.curves, key=lambda curve: curve.id)
        merits = in_merit_order([order for order in case.merit_orders if not order.pun])
        self.orders: list[Curve | MeritOrder] = [*curves, *merits]
        owner, first, last, mw = _curve_pieces(curves)
        merit_prices = np.array([order.price for order in merits])
        self.owner: Ints = np.concatenate([owner, len(curves) + np.arange(len(merits))])
        self.first: Floats = np.concatenate([first, merit_prices])
        self.last: Floats = np.concatenate([last, merit_prices])
        self.mw: Floats = np.concatenate([mw, [order.quantity for order in merits]])
        self.sign: Floats = np.array([order.sign for order in self.orders], float)[self.owner]
        self.count = len(self.owner)

        horizon = draft.horizon
        slots = draft.slots(
            [order.zone for order in self.orders],
            [horizon.order_minutes(order) for order in self.orders],
            [order.period for order in self.orders],
        )
        _, examples, stack = np.unique(slots.row * 8 + slots.count, return_index=True, return_inverse=True)
        self.stack: Ints = stack[self.owner]
        self.slots = slots[examples]
        zones = [horizon.zones[self.orders[example].zone] for example in examples]
        floor, cap = (np.array([getattr(z, limit) for z in zones]) for limit in ("price_min", "price_max"))
        self.price_taking: Mask = self.last == np.where(self.sign > 0, floor[self.stack], cap[self.stack])

        hours = self.slots.hours[self.stack]
        cost = self.sign * self.first * hours
        slope = np.abs(self.last - self.first) / np.maximum(self.mw, 1e-12) * hours
        split = len(owner)
        draft.columns(split, Role.PIECE, cost[:split], mw, curvature=slope[:split])
        draft.columns(len(merits), Role.MERIT, cost[split:], self.mw[split:])
        draft.inject(np.arange(self.count), self.slots[self.stack], self.sign)

    def intervals(self, x: Floats, may_hold_back: bool) -> tuple[Floats, Floats]:
        """The mean prices at which each stack trades as it does in `x`.

        With `may_hold_back`, a period order may be rejected in the money.
        """
        taken = x[: self.count]
        marginal = self.first + (self.last - self.first) * taken / np.maximum(self.mw, 1e-12)
        accepted, rejected = taken > AT_BOUND, taken < self.mw - AT_BOUND
        if may_hold_back:
            rejected &= self.slots.count[self.stack] == 1
        floor, ceiling = np.full(len(self.slots.row), -np.inf), np.full(len(self.slots.row), np.inf)
        below = np.where(self.sign > 0, accepted, rejected)
        above = np.where(self.sign > 0, rejected, accepted)
        np.maximum.at(floor, self.stack[below], marginal[below])
        np.minimum.at(ceiling, self.stack[above], marginal[above])
        return floor, ceiling

    def accepted(self, x: Floats) -> dict[str, float]:
        totals = np.bincount(self.owner, x[: self.count], len(self.orders)).round(9) + 0.0
        return dict(zip([order.id for order in self.orders], totals.tolist(), strict=True))


def in_merit_order(orders: list[MeritOrder]) -> list[MeritOrder]:
    """Equal merit numbers in one zone keep the order of the input, which cannot move a price."""
    return sorted(orders, key=lambda order: (order.merit, order.zone))


def _curve_pieces(curves: list[Curve]) -> tuple[Ints, Floats, Floats, Floats]:
    pairs = [curve.points or curve.steps or [] for curve in curves]
    owner = np.repeat(np.arange(len(curves)), np.array([len(listed) for listed in pairs], np.int64))
    values = np.fromiter(chain.from_iterable(chain.from_iterable(pairs)), float, 2 * len(owner))
    last, mw = values[::2], values[1::2]
    is_points = np.array([curve.points is not None for curve in curves], bool)[owner]
    follows = is_points & (owner == np.roll(owner, 1))
    follows[:1] = False
    first = np.where(follows, np.roll(last, 1), last)
    mw = np.where(follows, mw - np.roll(mw, 1), mw)
    kept = mw > 0
    return owner[kept], first[kept], last[kept], mw[kept]


def forgone(published: Published, order: Curve) -> float:
    """What a period order would earn from the part that was rejected in the money."""
    pieces, price = order.pieces(), published.price_for(order, order.period)
    wanted = in_the_money(pieces, order.sign, price - order.sign * PRICE_TOLERANCE)
    accepted = published.result.amount(order.id)
    if wanted <= accepted + MW_TOLERANCE:
        return 0.0
    gains = [hourly_surplus(pieces, order.sign, price, mw) for mw in (wanted, accepted)]
    return (gains[0] - gains[1]) * published.hours(order)


def explain(published: Published, order: Curve | MeritOrder) -> list[str]:
    pieces, sign, price = order.pieces(), order.sign, published.price_for(order, order.period)
    accepted, offered = published.result.amount(order.id), sum(mw for _, _, mw in pieces)
    product = published.horizon.products_of(order)[0]
    basis = {"PUN order": "the PUN", "period order": "the mean price of its MTUs"}.get(product, "the price")
    inside = in_the_money(pieces, sign, price - sign * PRICE_TOLERANCE)
    outside = offered - in_the_money(pieces, sign, price + sign * PRICE_TOLERANCE)
    at_the_money = sum(mw for first, last, mw in pieces if first == last and abs(last - price) < PRICE_TOLERANCE)
    lines = [f"{megawatts(accepted)} of {megawatts(offered)} accepted; {basis} is {eur_mwh(price)}."]
    if inside > accepted + MW_TOLERANCE and isinstance(order, Curve):
        lines.append(
            f"{megawatts(inside - accepted)} are paradoxically rejected and forgo {eur(forgone(published, order))}: "
            "a period order trades the same MW in each MTU, and no prices within the limits support more."
        )
    elif at_the_money:
        rule = "merit numbers decide" if isinstance(order, MeritOrder) else "such steps share pro rata"
        share = megawatts(max(accepted - inside, 0))
        lines.append(f"{megawatts(at_the_money)} are at the money, of which {share} trade: {rule}.")
        if inside > MW_TOLERANCE:
            lines.append(f"{megawatts(inside)} are in the money and trade in full.")
    elif accepted > MW_TOLERANCE:
        lines.append("All that is in the money trades.")
    if outside > MW_TOLERANCE:
        way = "above" if sign > 0 else "below"
        lines.append(f"The part that is priced {way} {eur_mwh(price)} is out of the money and rejected.")
    return lines
