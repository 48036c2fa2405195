"""Solves an auction outside the fold: a solver need not give the same result on two machines."""

from collections.abc import Callable

import msgspec

from tieline.auction.clearing import Progress, clear, deadline_for
from tieline.auction.deadline import Deadline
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


class Solver:
    def __init__(self, auction: Auction, market: Market, on_progress: Callable[[Progress], None] | None = None) -> None:
        self._auction = msgspec.msgpack.decode(msgspec.msgpack.encode(auction), type=Auction)
        self._market, self._on_progress = market, on_progress
        self._deadline: Deadline | None = None
        self._interrupted = False

    def interrupt(self) -> None:
        self._interrupted = True
        if self._deadline is not None:
            self._deadline.interrupted = True

    def solve(self) -> pb.Solution:
        solution = pb.Solution(auction=self._auction.id, attempt=self._auction.attempt)
        try:
            self._fill(solution)
        except (BadInput, Failure) as error:
            solution.failure = f"{BAD_INPUT if isinstance(error, BadInput) else ''}{error}"
        return solution

    def _fill(self, solution: pb.Solution) -> None:
        cuts: list[Cut] = []
        for _ in range(_MOST_ROUNDS):
            assembly = Assembly(self._auction, self._market, cuts)
            self._deadline = deadline_for(self._auction.time_limit_seconds)
            self._deadline.interrupted = self._interrupted
            result = clear(assembly.case, self._deadline, self._on_progress)
            if not (broken := broken_cuts(assembly, result)):
                break
            cuts += broken
        else:
            raise Failure("the flow-based result could not be fitted to the borders' capacities")
        if self._auction.name:
            fills, flows = round_result(assembly, list(assembly.accepted(result)), border_flows(assembly, result))
            solution.fills.extend(fills)
            solution.flows.extend(flows)
        solution.result_json = msgspec.json.encode(result)
        solution.cuts.extend(pb.Cut(zones=cut) for cut in cuts)
