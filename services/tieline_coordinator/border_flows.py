"""How a flow-based result becomes flows on borders.

The auction gives each zone's exchange with its region. The ledger counts borders. So the exchanges
are carried over the region's own borders with the least sum of squared flows, within what the ledger
has left. That is possible exactly when no set of zones exports more than its borders can carry.
Sets that do are handed back as cuts, and the auction is solved again with those limits.
"""

import numpy as np
from scipy import sparse

from tieline.auction.program import Floats
from tieline.auction.result import Result
from tieline.auction.solvers import Polytope, improve
from tieline.errors import Failure
from tieline.market.declaration import Region
from tieline_coordinator.assembly import Assembly, Cut

_TOLERANCE_MW = 1e-5


class _Inside:
    """A region's borders and exchanges, with one column for each MTU."""

    def __init__(self, assembly: Assembly, region: Region, result: Result) -> None:
        self.borders = assembly.market.inner_borders(region)
        count = assembly.horizon.mtus(region.zones[0])
        self.exchanges: Floats = np.array([result.net_positions[zone] for zone in region.zones])
        for line in assembly.case.lines:
            flows = np.repeat(result.flows[line.id], max(count // len(result.flows[line.id]), 1))
            for zone, way in ((line.from_zone, 1), (line.to_zone, -1)):
                if zone in region.zones:
                    self.exchanges[region.zones.index(zone)] -= way * flows
        self.leaves = np.array(
            [[(b.from_zone == zone) - (b.to_zone == zone) for b in self.borders] for zone in region.zones],
            float,
        )
        self.forward = np.array([assembly.offers[b.id].forward for b in self.borders]).reshape(-1, count) / 10
        self.backward = np.array([assembly.offers[b.id].backward for b in self.borders]).reshape(-1, count) / 10


def broken_cuts(assembly: Assembly, result: Result) -> list[Cut]:
    """For each MTU that cannot be carried, the set of zones that exceeds its borders most."""
    cuts = set()
    for region in assembly.regions:
        inside, count = _Inside(assembly, region, result), len(region.zones)
        members = (np.arange(1 << count)[:, None] >> np.arange(count)) & 1
        crossing = members @ inside.leaves
        excess = members @ inside.exchanges - (crossing > 0) @ inside.forward - (crossing < 0) @ inside.backward
        for worst in excess.argmax(axis=0)[excess.max(axis=0) > _TOLERANCE_MW]:
            cuts.add(tuple(zone for zone, member in zip(region.zones, members[worst], strict=True) if member))
    return sorted(cuts)


def border_flows(assembly: Assembly, result: Result) -> dict[str, list[float]]:
    flows = dict(result.flows)
    for region in assembly.regions:
        inside = _Inside(assembly, region, result)
        if not inside.borders:
            continue
        matrix = sparse.kron(inside.leaves, sparse.identity(inside.exchanges.shape[1]), "csr")
        wanted, slack = inside.exchanges.ravel(), 2 * _TOLERANCE_MW
        space = Polytope(matrix, wanted, wanted, -inside.backward.ravel() - slack, inside.forward.ravel() + slack)
        start = space.vertex(np.zeros(matrix.shape[1]))
        if start is None:
            raise Failure(f"region {region.id!r}: its borders cannot carry the result")
        spread = improve(space, start, start, np.ones(len(start))).reshape(inside.forward.shape)
        flows |= {border.id: row.tolist() for border, row in zip(inside.borders, spread, strict=True)}
    return flows
