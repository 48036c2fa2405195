"""PUN orders: buying merit orders judged at the purchase-weighted mean of the zonal prices.

Whatever the PUN is, a period's orders are accepted from the highest price down. So one number says
what a period accepts, its total MW, and that is found by bisection: more demand tends to raise the
PUN, and brings in lower bids.
"""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
from scipy import sparse

from tieline.auction.case import Case, MeritOrder
from tieline.auction.products.curves import in_merit_order
from tieline.auction.program import AT_BOUND, Draft, Floats, Ints, Matrix, Role

Trial = Callable[[Floats], tuple[Floats, Floats] | None]
"""Solves with the PUN orders fixed at these MW; gives the columns and the prices."""

_SHORTFALL_PRICE = 1e7
_HALVINGS = 48


class PunOrders:
    def __init__(self, case: Case, draft: Draft) -> None:
        listed = in_merit_order([order for order in case.merit_orders if order.pun])
        self.orders: list[MeritOrder] = sorted(listed, key=lambda order: (order.period, -order.price))
        minutes = draft.horizon.zones[listed[0].zone].mtu if listed else 60
        self._periods = draft.horizon.minutes // minutes
        self._mtu: Ints = np.array([order.period - 1 for order in self.orders], np.int64)
        self._price = np.array([order.price for order in self.orders])
        self._mw = np.array([order.quantity for order in self.orders])
        slots = draft.slots([order.zone for order in self.orders], minutes, self._mtu + 1)
        self._row = slots.row
        self._zone_rows = sorted({draft.first_row[order.zone] for order in listed})
        self.columns = draft.columns(len(listed), Role.PUN, -self._price * slots.hours, self._mw)
        draft.inject(self.columns, slots, -1.0)

        _, examples = np.unique(slots.row, return_index=True)
        self.shortfalls = draft.columns(len(examples), Role.SHORTFALL, _SHORTFALL_PRICE * minutes / 60, 0)
        self._shortfall_mtu = self._mtu[examples]
        draft.inject(self.shortfalls, slots[examples], 1.0)

        running: dict[int, float] = defaultdict(float)
        self._ahead = np.zeros(len(listed))
        for place, order in enumerate(self.orders):
            self._ahead[place] = running[order.period]
            running[order.period] += order.quantity
        self.offered: Floats = self._sums(self._mw)

    def _sums(self, values: Floats) -> Floats:
        return np.bincount(self._mtu, values, self._periods).astype(float)

    def quantities(self, totals: Floats) -> Floats:
        """Each order's MW when each period accepts this much."""
        return np.clip(totals[self._mtu] - self._ahead, 0, self._mw)

    def _limits(self, taken: Floats) -> tuple[Floats, Floats]:
        """The PUNs at which exactly these MW are accepted."""
        floor, ceiling = np.full(self._periods, -np.inf), np.full(self._periods, np.inf)
        accepted, rejected = taken > AT_BOUND, taken < self._mw - AT_BOUND
        np.maximum.at(floor, self._mtu[rejected], self._price[rejected])
        np.minimum.at(ceiling, self._mtu[accepted], self._price[accepted])
        return floor, ceiling

    def seek(self, trial: Trial, totals: Floats, moving: Ints) -> Floats | None:
        """Bisects the totals of the moving periods, all at once, while the others stay."""
        low, high = totals.copy(), totals.copy()
        low[moving], high[moving] = 0, self.offered[moving]
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            taken = self.quantities(middle)
            solved = trial(taken)
            if solved is None:
                return None
            x, prices = solved
            last_bid = np.full(self._periods, np.inf)
            np.minimum.at(last_bid, self._mtu[taken > 0], self._price[taken > 0])
            pun = self._sums(taken * prices[self._row]) / np.maximum(middle, 1e-300)
            short = np.bincount(self._shortfall_mtu, x[self.shortfalls], self._periods) > 1e-9
            too_much = (pun > last_bid + 1e-9) | short
            low, high = np.where(too_much, low, middle), np.where(too_much, middle, high)
            if (high - low).max() < 1e-9:
                break
        return low.round(8)

    def conditions(self, x: Floats, height: int) -> tuple[Matrix, Floats, Floats]:
        """`floor <= weights @ duals <= ceiling`, for each period that accepts any."""
        taken = x[self.columns]
        totals, (floor, ceiling) = self._sums(taken), self._limits(taken)
        shares = taken / np.maximum(totals, AT_BOUND)[self._mtu]
        weights = sparse.csr_matrix((shares, (self._mtu, self._row)), (self._periods, height))
        some = totals > AT_BOUND
        return weights[some], floor[some], ceiling[some]

    def published(self, x: Floats, prices: Floats) -> list[float] | None:
        """Where nothing is accepted, the plain mean stands in, raised to the highest bid."""
        if not self.orders:
            return None
        taken = x[self.columns]
        totals = self._sums(taken)
        plain = np.mean([prices[row : row + self._periods] for row in self._zone_rows], axis=0)
        weighted = self._sums(taken * prices[self._row]) / np.maximum(totals, AT_BOUND)
        pun: Floats = np.clip(np.where(totals > AT_BOUND, weighted, plain), *self._limits(taken))
        return [float(value) for value in pun.round(9)]

    def accepted(self, x: Floats) -> dict[str, float]:
        return dict(zip([order.id for order in self.orders], x[self.columns].round(9).tolist(), strict=True))
