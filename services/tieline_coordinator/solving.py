"""Solves an auction outside the fold: a solver need not give the same result on two machines."""

from collections.abc import Callable

import msgspec

from tieline.auction.clearing import Progress, clear
from tieline.auction.deadline import Deadline
from tieline.auction.result import Result
from tieline.errors import BadInput, Failure
from tieline.market.declaration import Market
from tieline.v1 import events_pb2 as pb
from tieline_coordinator.assembly import Assembly, Cut
from tieline_coordinator.auctions import Auction
from tieline_coordinator.border_flows import border_flows, broken_cuts
from tieline_coordinator.rounding import round_result

BAD_INPUT = "bad input: "
"""Starts the failure of an auction that is impossible as it stands."""
_MOST_ROUNDS = 30


def solve(
    auction: Auction, market: Market, deadline: Deadline, on_progress: Callable[[Progress], None] | None = None
) -> pb.Solution:
    solution = pb.Solution(auction=auction.id, attempt=auction.attempt)
    try:
        assembly, result, cuts = _clear_within_borders(auction, market, deadline, on_progress)
        if auction.name:
            fills, flows = round_result(assembly, list(assembly.accepted(result)), border_flows(assembly, result))
            solution.fills.extend(fills)
            solution.flows.extend(flows)
        solution.result_json = msgspec.json.encode(result)
        solution.cuts.extend(pb.Cut(zones=cut) for cut in cuts)
    except (BadInput, Failure) as error:
        solution.failure = f"{BAD_INPUT if isinstance(error, BadInput) else ''}{error}"
    return solution


def _clear_within_borders(
    auction: Auction, market: Market, deadline: Deadline, on_progress: Callable[[Progress], None] | None
) -> tuple[Assembly, Result, list[Cut]]:
    """Each round has the whole time limit."""
    cuts: list[Cut] = []
    for _ in range(_MOST_ROUNDS):
        assembly = Assembly(auction, market, cuts)
        deadline.restart()
        result = clear(assembly.case, deadline, on_progress)
        if not (broken := broken_cuts(assembly, result)):
            return assembly, result, cuts
        cuts += broken
    raise Failure("the flow-based result could not be fitted to the borders' capacities")
