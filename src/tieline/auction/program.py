"""The welfare problem as arrays.

    minimise   cost . x + curvature . x^2 / 2        (welfare, negated, in EUR)
    such that  row_lower <= matrix x <= row_upper,  lower <= x <= upper

The first rows balance each zone in each MTU, in MWh, so their duals are the prices. Products and the
network add their own columns and rows through a `Draft`; nothing after that knows one from another
except by its `Role`.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from tieline.auction.case import Horizon

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Matrix: TypeAlias = Any
"""A scipy sparse matrix."""

AT_BOUND = 1e-6
"""A value this close to a bound, in MW or as a ratio, counts as on it."""


class Role(IntEnum):
    PIECE = 0
    """Of an MTU or period curve."""
    MERIT = 1
    PUN = 2
    SUB_ORDER = 3
    """Of a complex order."""
    BLOCK = 4
    """A block's ratio, or a flexible order in one period."""
    ACTIVATION = 5
    """Of a complex order."""
    FLOW = 6
    EXCHANGE = 7
    """Of a zone with its flow-based region."""
    SHORTFALL = 8
    """Power from nowhere, held at zero except while the PUN is sought."""


class Rule(IntEnum):
    """What a row is for."""

    ALWAYS = 0
    MARGIN = 1
    """Of a flow-based constraint. Few bind, so they wait outside the solver until broken."""
    LINK = 2
    """Ties a sub-order to its activation. Once the selection is fixed, bounds say the same."""


@dataclass(frozen=True)
class Program:
    matrix: Matrix
    cost: Floats
    curvature: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    role: Ints
    rule: Ints
    balances: int
    """How many of the rows are balances."""
    energy: Floats
    """The MWh that one unit of each column moves, or 1 where it moves none."""

    def welfare(self, x: Floats) -> float:
        return -float(np.sum(x * (self.cost + self.curvature * x / 2)))

    def reduced_costs(self, x: Floats, y: Floats) -> Floats:
        """What one more unit of each column would lose at these duals."""
        return np.asarray(self.cost + self.curvature * x - self.matrix.T @ y)


class Draft:
    """A program being written."""

    def __init__(self, horizon: Horizon) -> None:
        self.horizon = horizon
        self.first_row: dict[str, int] = {}
        self.width = self.height = 0
        self._columns: list[list[Floats]] = []
        self._rows: list[list[Floats]] = []
        self._entries: list[list[NDArray[Any]]] = []
        for zone in sorted(horizon.zones):
            self.first_row[zone] = self.height
            self.rows(horizon.mtus(zone), 0, 0)
        self.balances = self.height

    def columns(
        self,
        count: int,
        role: Role,
        cost: ArrayLike,
        upper: ArrayLike,
        lower: ArrayLike = 0,
        curvature: ArrayLike = 0,
    ) -> Ints:
        self._columns.append([_filled(count, part) for part in (cost, curvature, lower, upper, role)])
        self.width += count
        return np.arange(self.width - count, self.width)

    def rows(self, count: int, lower: ArrayLike, upper: ArrayLike, rule: Rule = Rule.ALWAYS) -> Ints:
        self._rows.append([_filled(count, part) for part in (lower, upper, rule)])
        self.height += count
        return np.arange(self.height - count, self.height)

    def put(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        self._entries.append([part.ravel() for part in np.broadcast_arrays(rows, columns, values)])

    def inject(self, columns: ArrayLike, slots: "Slots", mw: ArrayLike) -> None:
        """Lets each column put `mw` for each of its units into every MTU of its slot."""
        columns, mwh = np.broadcast_arrays(columns, np.multiply(mw, slots.mtu_hours))
        for offset in range(int(slots.count.max(initial=0))):
            inside = slots.count > offset
            self.put(slots.row[inside] + offset, columns[inside], mwh[inside])

    def slots(self, zones: list[str], minutes: ArrayLike, periods: ArrayLike) -> "Slots":
        """One slot for each period; a single zone stands for all of them."""
        first = np.array([self.first_row[zone] for zone in zones], np.int64)
        mtu = np.array([self.horizon.zones[zone].mtu for zone in zones], np.int64)
        first, mtu, length, period = np.broadcast_arrays(
            first, mtu, np.asarray(minutes, np.int64), np.asarray(periods, np.int64)
        )
        return Slots(first + (period - 1) * (length // mtu), length // mtu, mtu / 60)

    def finish(self) -> Program:
        self.columns(0, Role.PIECE, 0, 0)
        self.put([], [], [])
        cost, curvature, lower, upper, role = map(np.concatenate, zip(*self._columns, strict=True))
        row_lower, row_upper, rule = map(np.concatenate, zip(*self._rows, strict=True))
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        places = rows.astype(np.int32), columns.astype(np.int32)
        matrix = sparse.csc_matrix((values, places), shape=(self.height, self.width))
        matrix.eliminate_zeros()
        balancing = rows < self.balances
        energy = np.bincount(places[1][balancing], np.abs(values[balancing]), self.width)
        return Program(
            matrix,
            cost,
            curvature,
            lower,
            upper,
            row_lower,
            row_upper,
            role.astype(np.int64),
            rule.astype(np.int64),
            self.balances,
            np.where(energy > 0, energy, 1.0),
        )


@dataclass(frozen=True)
class Slots:
    """Periods of zones: each one's first balance row, its number of MTUs, and their length."""

    row: Ints
    count: Ints
    mtu_hours: Floats

    @property
    def hours(self) -> Floats:
        return self.count * self.mtu_hours

    def __getitem__(self, index: Ints | Mask) -> "Slots":
        return Slots(self.row[index], self.count[index], self.mtu_hours[index])

    def means(self, height: int) -> Matrix:
        """The matrix that takes duals to each slot's mean price."""
        starts = np.concatenate([[0], np.cumsum(self.count)])
        rows = np.repeat(self.row - starts[:-1], self.count) + np.arange(starts[-1])
        return sparse.csr_matrix((np.repeat(1 / self.count, self.count), rows, starts), (len(self.row), height))


def _filled(count: int, values: ArrayLike) -> Floats:
    return np.broadcast_to(np.asarray(values, np.float64), (count,))
