"""Each stack of pieces as one net supply curve: selling more and buying less are the same thing.

A curve is a run of segments in rising price, each a step or a straight line. A position on it is a
segment's number plus the share of that segment which lies behind. All curves share one run of
numbers, so one array operation serves every zone and period.
"""

import numpy as np
from numpy.typing import NDArray

from tieline.auction.products.curves import Pieces
from tieline.auction.program import Floats, Ints

Wide = NDArray[np.longdouble]
"""Running totals over all of Europe need more digits than their differences do."""


class Stacks:
    def __init__(self, pieces: Pieces, upper: Floats) -> None:
        """`upper` is each piece's MW, or zero for a period order's piece that is held back."""
        self._pieces, self._upper = pieces, upper
        self.count = len(pieces.slots.row)
        self._low, self._high = np.minimum(pieces.first, pieces.last), np.maximum(pieces.first, pieces.last)
        self.stack, self.low, self.high, self.mw = self._segments()
        self.start: Ints = np.searchsorted(self.stack, np.arange(self.count))
        self.end: Ints = np.searchsorted(self.stack, np.arange(self.count), "right")
        self._volume = _running(self.mw)
        self._cost = _running(self.mw * (self.low + self.high) / 2)
        self._keys = self.stack + 1j * self.high
        """Complex numbers sort by their real part first, which makes a search by stack and price."""
        buying = np.where(pieces.sign < 0, upper, 0)
        self.demand: Floats = np.bincount(pieces.stack, buying, self.count).astype(float)
        """All that is bought at the start of a curve, in MW."""
        self.demand_value = float(np.sum(buying * (self._low + self._high) / 2 * pieces.slots.hours[pieces.stack]))

    def _segments(self) -> tuple[Ints, Floats, Floats, Floats]:
        """At each price that any piece names, a step and then a line up to the next such price."""
        stack, mw = self._pieces.stack, self._upper
        sloped = self._high > self._low
        prices, price_number = np.unique(np.concatenate([self._low, self._high[sloped]]), return_inverse=True)
        spacing = max(len(prices), 1)
        knots, knot = np.unique(np.concatenate([stack, stack[sloped]]) * spacing + price_number, return_inverse=True)
        opens, closes = knot[: len(stack)], knot[len(stack) :]
        price = prices[knots % spacing]
        following = np.append(price[1:], 0)[: len(price)]
        steps = np.bincount(opens[~sloped], mw[~sloped], len(knots))
        slope, crossing = np.zeros(len(knots), np.longdouble), np.zeros(len(knots), np.int64)
        density = (mw[sloped] / (self._high - self._low)[sloped]).astype(np.longdouble)
        for places, way in ((opens[sloped], 1), (closes, -1)):
            np.add.at(slope, places, way * density)
            np.add.at(crossing, places, way * (density > 0))
        lines = np.where(np.cumsum(crossing) > 0, np.cumsum(slope) * (following - price), 0).astype(float)
        sizes = np.column_stack([steps, lines]).ravel()
        kept = sizes > 0
        low, high = np.repeat(price, 2), np.column_stack([price, following]).ravel()
        # One empty segment at the very end lets every position name a segment.
        return (
            np.append(np.repeat(knots // spacing, 2)[kept], self.count),
            np.append(low[kept], 0),
            np.append(high[kept], 0),
            np.append(sizes[kept], 0),
        )

    def position_at_price(self, stack: Ints, price: Floats, past_step: bool = False) -> Floats:
        """Where a curve reaches a price: before a step that lies exactly on it, or past that step."""
        segment = np.searchsorted(self._keys, stack + 1j * price, "right" if past_step else "left")
        low, high = self.low[segment], self.high[segment]
        inside = (segment < self.end[stack]) & (high > low)
        return np.asarray(segment + np.where(inside, np.clip((price - low) / np.where(inside, high - low, 1), 0, 1), 0))

    def position_at_volume(self, volume: Floats) -> Floats:
        """Where each curve has come this many MW from its start."""
        target = self._volume[self.start] + volume
        segment = np.clip(
            np.searchsorted(self._volume, target, "right") - 1,
            self.start,
            np.maximum(self.end - 1, self.start),
        )
        share = (target - self._volume[segment]) / np.maximum(self.mw[segment], 1e-300)
        return np.asarray(segment + np.clip(share.astype(float), 0, 1 - 1e-9))

    def price_at(self, position: Floats) -> Floats:
        segment = position.astype(np.int64)
        return np.asarray(self.low[segment] + (position - segment) * (self.high - self.low)[segment])

    def stretch(self, start: Floats, end: Floats) -> tuple[Floats, Floats]:
        """The MW between two positions, and their mean price."""
        first, last = start.astype(np.int64), end.astype(np.int64)
        head_end = np.minimum(end, first + 1)
        head = (head_end - start) * self.mw[first]
        head_price = self.low[first] + ((start + head_end) / 2 - first) * (self.high[first] - self.low[first])
        tail = np.where(last > first, (end - last) * self.mw[last], 0)
        tail_price = self.low[last] + (end - last) / 2 * (self.high[last] - self.low[last])
        after = np.minimum(first + 1, last)
        body = (self._volume[last] - self._volume[after]).astype(float)
        body_cost = (self._cost[last] - self._cost[after]).astype(float)
        mw = head + body + tail
        mean = (head * head_price + body_cost + tail * tail_price) / np.maximum(mw, 1e-300)
        return mw, np.where(end <= first + 1, head_price, mean)

    def accepted(self, volume: Floats) -> Floats:
        """Each piece's MW when each curve has come this far; steps at the margin share pro rata."""
        segment = self.position_at_volume(volume).astype(np.int64)
        behind = (self._volume[self.start] + volume - self._volume[segment]).astype(float)
        share = np.clip(behind / np.maximum(self.mw[segment], 1e-300), 0, 1)
        stack = self._pieces.stack
        low, high, share = self.low[segment][stack], self.high[segment][stack], share[stack]
        spread = self._high - self._low
        along = np.clip((low - self._low + share * (high - low)) / np.where(spread > 0, spread, 1), 0, 1)
        stepped = np.where((self._low == low) & (high == low), share, self._low <= low)
        supplied = np.where(spread > 0, along, stepped)
        return np.asarray(self._upper * np.where(self._pieces.sign > 0, supplied, 1 - supplied))


def _running(values: Floats) -> Wide:
    return np.concatenate([np.zeros(1, np.longdouble), np.cumsum(values.astype(np.longdouble))])
