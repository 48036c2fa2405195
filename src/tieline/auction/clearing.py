"""Clears a case: validates it, searches, and hands out nothing that verification has not passed."""

import logging
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from tieline.auction.accounts import add_accounts
from tieline.auction.case import Case
from tieline.auction.deadline import Deadline
from tieline.auction.model import Model
from tieline.auction.program import Role
from tieline.auction.result import Result
from tieline.auction.search import Search
from tieline.auction.settlement import Cleared
from tieline.auction.solvers import solve_linear
from tieline.auction.validation import validate
from tieline.auction.verification import verify
from tieline.errors import BadInput, Failure

_SECONDS_PER_COLUMN = 2.5e-6
"""About what it takes to check and write a result."""


class Progress(NamedTuple):
    seconds: float
    welfare: float | None
    gap: float | None


def clear(case: Case, deadline: Deadline, on_progress: Callable[[Progress], None] | None = None) -> Result:
    model = Model(case, validate(case))
    reserve = _SECONDS_PER_COLUMN * len(model.program.cost)
    found: list[Cleared] = []

    def passed(cleared: Cleared, bound: float) -> Result | None:
        result = model.result(cleared.x, cleared.y, bound)
        faults = verify(case, result)
        if faults:
            logging.getLogger(__name__).warning("a candidate failed verification: %s", faults[0])
        return None if faults else result

    def accept(cleared: Cleared) -> bool:
        # Where checking is slow it waits until the end, and earlier results stand by in case it fails.
        if reserve < 0.1 and passed(cleared, search.bound) is None:
            return False
        found[1:] = [*found[1:][-2:], cleared]
        deadline.reserve = reserve
        return True

    def report() -> None:
        if on_progress is not None:
            welfare = search.welfare if found else None
            on_progress(Progress(deadline.elapsed(), welfare, search.bound - search.welfare if found else None))

    search = Search(model, deadline, accept)
    search.on_progress = report
    search.run()
    if search.infeasible:
        raise BadInput(_unabsorbed(model))
    for cleared in reversed(found):
        if result := passed(cleared, search.bound):
            return add_accounts(case, result)
    if deadline.reached:
        why = "it was interrupted" if deadline.interrupted else f"its time limit of {deadline.seconds:g} s ran out"
        raise Failure(f"the search had no valid result when {why}; nothing is published")
    raise Failure("no valid result: no prices within the zones' limits support any selection of orders")


def _unabsorbed(model: Model) -> str:
    """Names the first zone and period that cannot balance, by letting the balances give."""
    program = model.program
    count, width = program.balances, len(program.cost)
    give = sparse.eye(len(program.rule), count)
    x = solve_linear(
        np.concatenate([np.zeros(width), np.ones(2 * count)]),
        sparse.hstack([program.matrix, give, -give]),
        program.row_lower,
        program.row_upper,
        np.concatenate([program.lower, np.zeros(2 * count)]),
        np.concatenate([program.upper, np.full(2 * count, np.inf)]),
    )
    if x is None:
        return "flow_based: ram: no exchanges keep all constraints of a region at once"
    excess = x[width + count :] - x[width : width + count]
    row = int(np.argmax(np.abs(excess) > 1e-7))
    zone, period = model.zone_and_period(row)
    mw = abs(excess[row]) * 60 / model.horizon.zones[zone].mtu
    forced = (program.role[program.matrix[row].tocsr().indices] == Role.EXCHANGE).any()
    lines = [repr(line.id) for line in model.case.lines if zone in (line.from_zone, line.to_zone)]
    causes = ([f"line {', '.join(lines)}"] if lines else []) + (["its flow-based region"] if forced else [])
    return (
        f"zone {zone!r}, period {period}: a forced flow that no orders can absorb: {mw:g} MW too "
        f"{'much' if excess[row] > 0 else 'little'}; see the capacities and ramps of {' and '.join(causes)}"
    )
