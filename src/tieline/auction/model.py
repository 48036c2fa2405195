"""A case written as a program, with the means to read a result back from its solution."""

import numpy as np

from tieline.auction.case import Case, Horizon
from tieline.auction.decisions import Decisions
from tieline.auction.network import Network
from tieline.auction.products.blocks import Blocks
from tieline.auction.products.complex_orders import ComplexOrders
from tieline.auction.products.curves import Pieces
from tieline.auction.products.pun import PunOrders
from tieline.auction.program import Draft, Floats, Role
from tieline.auction.result import Result


class Model:
    """Everything is taken in the order of its ids, so the order of the input changes nothing."""

    def __init__(self, case: Case, horizon: Horizon) -> None:
        self.case = case
        self.horizon = horizon
        draft = Draft(horizon)
        self.pieces = Pieces(case, draft)
        self.pun = PunOrders(case, draft)
        self._blocks = Blocks(case, draft)
        self.complex_orders = ComplexOrders(case, draft)
        self.network = Network(case, draft, self._largest_exchange())
        self.program = draft.finish()
        self.decisions = Decisions(self.program, self._blocks.decisions + self.complex_orders.decisions)
        self.first_row = draft.first_row
        zones = [horizon.zones[zone] for zone in self.first_row]
        counts = [horizon.mtus(zone.id) for zone in zones]
        self.price_min: Floats = np.repeat([float(zone.price_min) for zone in zones], counts)
        self.price_max: Floats = np.repeat([float(zone.price_max) for zone in zones], counts)

    def _largest_exchange(self) -> float:
        """More than any zone can exchange with its region. The dual simplex likes every column boxed."""
        case = self.case
        total = 4 * np.bincount(self.pieces.stack, self.pieces.mw).max(initial=0)
        total += self.pun.offered.max(initial=0) + sum(order.quantity for order in case.flexible_orders)
        total += sum(max(block.quantities.values()) for block in case.blocks)
        total += sum(mw for order in case.complex_orders for steps in order.steps.values() for _, mw in steps)
        total += sum(np.abs(limit).max() for line in case.lines for limit in (line.forward, line.backward))
        return float(np.ceil(total)) + 1000

    def zone_and_period(self, row: int) -> tuple[str, int]:
        zone = max((first, zone) for zone, first in self.first_row.items() if first <= row)[1]
        return zone, row - self.first_row[zone] + 1

    def _by_zone(self, values: Floats) -> dict[str, list[float]]:
        listed = (values.round(9) + 0.0).tolist()
        return {z.id: listed[self.first_row[z.id] :][: self.horizon.mtus(z.id)] for z in self.case.zones}

    def result(self, x: Floats, y: Floats, bound: float) -> Result:
        program = self.program
        prices, welfare = y[: program.balances], program.welfare(x)
        traded = (program.matrix @ np.where(program.role < Role.FLOW, x, 0))[: program.balances]
        zones = [self.horizon.zones[zone] for zone in self.first_row]
        hours = np.repeat([z.mtu / 60 for z in zones], [self.horizon.mtus(z.id) for z in zones])
        return Result(
            status="optimal" if bound - welfare <= 1 else "feasible",
            welfare=round(welfare, 6) + 0.0,
            bound=round(max(bound, welfare), 6) + 0.0,
            prices=self._by_zone(prices),
            net_positions=self._by_zone(traded / hours),
            flows=self.network.flows(x),
            pun=self.pun.published(x, prices),
            accepted={
                **self.pieces.accepted(x),
                **self.pun.accepted(x),
                **self._blocks.accepted(x),
                **self.complex_orders.accepted(x),
            },
            shadow_prices=self.network.shadow_prices(program, x, y),
        )
