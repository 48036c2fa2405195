"""A first guess at the prices, so that the simplex starts near its end.

From a cold start the simplex takes minutes on a European day, because blocks and ramps couple all
its periods. A few hundred steps of the primal-dual hybrid gradient method (Chambolle and Pock, with
their diagonal step sizes) cost a second or two and bring most prices within a euro. Nothing that is
published depends on how good the guess is.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tieline.auction.deadline import Deadline
from tieline.auction.model import Model
from tieline.auction.program import Floats, Matrix
from tieline.auction.stacks import Stacks

_MOST_STEPS = 800
_MW_PER_EUR = 40.0
"""Balances the primal steps against the dual ones: about the slope of a zone's net supply."""
_OVERSHOOT = 1.8
_SAMPLES = np.array([2e6, 300, 100, 60, 40, 30, 22, 15, 10, 6, 3], float)
"""Distances in EUR/MWh from a stack's own clearing price, at which its curve is sampled."""


@dataclass(frozen=True)
class Estimate:
    x: Floats
    """Every column that is not a piece."""
    y: Floats


def estimate(model: Model, stacks: Stacks, others: Matrix, injections: Matrix, deadline: Deadline) -> Estimate:
    program, offset, slots = model.program, model.pieces.count, model.pieces.slots
    alone = stacks.price_at(stacks.position_at_volume(stacks.demand))
    y = np.zeros(len(program.rule))
    y[slots.row[slots.count == 1]] = alone[slots.count == 1]
    steps = min(_MOST_STEPS, len(y) // 10)
    if steps < 20 or not stacks.count or not others.shape[1]:
        return Estimate(program.upper[offset:], y)

    # A ratio is scaled to the MW of its largest entry, and each row to a largest entry of one.
    unit = np.maximum(abs(others).max(axis=0).toarray().ravel(), 1.0)
    padding = sparse.csr_matrix((len(y) - program.balances, stacks.count))
    matrix = sparse.hstack([others @ sparse.diags(1 / unit), sparse.vstack([injections, padding])])
    row_unit = np.maximum(abs(matrix).max(axis=1).toarray().ravel(), 1e-6)
    matrix = (sparse.diags(1 / row_unit) @ matrix).tocsr()
    primal_step = _MW_PER_EUR / np.maximum(np.asarray(abs(matrix).sum(axis=0)).ravel(), 1e-6)
    dual_step = 1 / _MW_PER_EUR / np.maximum(np.asarray(abs(matrix).sum(axis=1)).ravel(), 1e-6)
    forward = (sparse.diags(dual_step) @ matrix).tocsr().astype(np.float32)
    backward = (sparse.diags(primal_step) @ matrix.T).tocsr().astype(np.float32)

    count = len(unit)
    drift = primal_step[:count] * program.cost[offset:] / unit
    lower, upper = program.lower[offset:] * unit, program.upper[offset:] * unit
    row_lower, row_upper = (limit * dual_step / row_unit for limit in (program.row_lower, program.row_upper))
    response = _Response(stacks, alone, primal_step[count:] * slots.hours)
    x, y = np.zeros(len(primal_step)), y * row_unit
    for _ in range(steps):
        deadline.check()
        new_x = x + backward @ y.astype(np.float32)
        new_x[:count] = np.minimum(np.maximum(new_x[:count] - drift, lower), upper)
        new_x[count:] = response(new_x[count:])
        reach = forward @ (2 * new_x - x).astype(np.float32) - y
        new_y = np.minimum(np.maximum(reach, row_lower), row_upper) - reach
        x += _OVERSHOOT * (new_x - x)
        y += _OVERSHOOT * (new_y - y)
    return Estimate(new_x[:count] / unit, new_y / row_unit)


class _Response:
    """The proximal step of all stacks: the net supply `q` at which `q + step * price(q)` meets a target."""

    def __init__(self, stacks: Stacks, centres: Floats, step: Floats) -> None:
        prices = centres[:, None] + np.concatenate([-_SAMPLES, [0], _SAMPLES[::-1]])
        every = np.repeat(np.arange(stacks.count), prices.shape[1])
        positions = stacks.position_at_price(every, prices.ravel())
        self._supply = stacks.stretch(stacks.start[every].astype(float), positions)[0] - stacks.demand[every]
        targets = self._supply.reshape(prices.shape) + step[:, None] * prices
        self._least, self._most = targets[:, 0], targets[:, -1]
        # Laid end to end, all stacks' tables are one, and one interpolation serves them all.
        self._shift = np.cumsum(self._most - self._least + 1) - self._most
        self._targets = (targets + self._shift[:, None]).ravel()

    def __call__(self, target: Floats) -> Floats:
        return np.asarray(
            np.interp(np.clip(target, self._least, self._most) + self._shift, self._targets, self._supply)
        )
