"""Lines and flow-based regions: their columns and rows, and what their duals mean."""

import numpy as np

from tieline.auction.case import Case, Line, Region, per_period
from tieline.auction.program import AT_BOUND, Draft, Floats, Ints, Program, Role, Rule
from tieline.auction.result import ShadowPrices


class _Line:
    """One signed column a period; or one for each direction where losses or a tariff tell them apart."""

    def __init__(self, line: Line, draft: Draft) -> None:
        self.id = line.id
        minutes = draft.horizon.line_minutes(line)
        count, self.hours = draft.horizon.minutes // minutes, minutes / 60
        forward, backward = (np.array(per_period(v, count), float) for v in (line.forward, line.backward))
        ends = [draft.slots([z], minutes, np.arange(count) + 1) for z in (line.from_zone, line.to_zone)]
        if line.loss or line.tariff:
            limits = [
                (np.maximum(-backward, 0), np.maximum(forward, 0)),
                (np.maximum(-forward, 0), np.maximum(backward, 0)),
            ]
        else:
            limits = [(-backward, forward)]
        self.ways: list[Ints] = []
        for way, (least, most) in enumerate(limits):
            columns = draft.columns(count, Role.FLOW, line.tariff * self.hours, most, least)
            draft.inject(columns, ends[way], -1.0)
            draft.inject(columns, ends[1 - way], 1 - line.loss)
            self.ways.append(columns)
        self._ramps(line, draft, count)

    def _ramps(self, line: Line, draft: Draft, count: int) -> None:
        if line.ramp_room is not None:
            rise, fall = np.array(line.ramp_room, float).T
            lower, upper = -fall, rise
        elif line.ramp is not None:
            lower, upper = np.full(count, -float(line.ramp)), np.full(count, float(line.ramp))
            before = line.initial_flow
            lower[0], upper[0] = (-np.inf, np.inf) if before is None else (before - line.ramp, before + line.ramp)
        else:
            return
        rows = draft.rows(count, lower, upper)
        for columns, sign in zip(self.ways, (1.0, -1.0), strict=False):
            draft.put(rows, columns, sign)
            draft.put(rows[1:], columns[:-1], -sign)

    def flows(self, x: Floats) -> Floats:
        return x[self.ways[0]] - (x[self.ways[1]] if len(self.ways) > 1 else 0)

    def shadow_prices(self, x: Floats, gains: Floats) -> Floats:
        if len(self.ways) == 1:
            return gains[self.ways[0]] / self.hours
        flows = self.flows(x)
        forward = np.where(flows < -AT_BOUND, 0, np.maximum(gains[self.ways[0]], 0))
        backward = np.where(flows > AT_BOUND, 0, np.maximum(gains[self.ways[1]], 0))
        return np.asarray((forward - backward) / self.hours)


class _Region:
    """One column for each zone's exchange with the region in each MTU."""

    def __init__(self, region: Region, draft: Draft, largest_exchange: float) -> None:
        zones = sorted(region.zones)
        minutes, self.count = draft.horizon.zones[zones[0]].mtu, draft.horizon.mtus(zones[0])
        self.hours = minutes / 60
        balances, first = draft.rows(self.count, 0, 0), {}
        for zone in zones:
            columns = draft.columns(self.count, Role.EXCHANGE, 0, largest_exchange, -largest_exchange)
            draft.inject(columns, draft.slots([zone], minutes, np.arange(self.count) + 1), -1.0)
            draft.put(balances, columns, self.hours)
            first[zone] = int(columns[0])
        self.constraints = sorted(region.constraints, key=lambda c: (c.period, c.id, c.ram))
        margins = [constraint.ram * self.hours for constraint in self.constraints]
        self.rows = draft.rows(len(margins), -np.inf, margins, Rule.MARGIN)
        draft.put(
            np.repeat(self.rows, np.array([len(c.ptdf) for c in self.constraints], np.int64)),
            [first[zone] + c.period - 1 for c in self.constraints for zone in c.ptdf],
            [factor * self.hours for c in self.constraints for factor in c.ptdf.values()],
        )


class Network:
    def __init__(self, case: Case, draft: Draft, largest_exchange: float) -> None:
        lines = sorted(case.lines, key=lambda line: line.id)
        self._lines = [_Line(line, draft) for line in lines]
        regions = sorted(case.flow_based, key=lambda region: min(region.zones))
        self._regions = [_Region(region, draft, largest_exchange) for region in regions]
        lossy = [np.array(own.ways) for own, line in zip(self._lines, lines, strict=True) if line.loss]
        self.opposites: Ints = np.concatenate([np.zeros((2, 0), np.int64), *lossy], axis=1)
        """Pairs of columns, one above the other, of which at most one may carry power."""

    def flows(self, x: Floats) -> dict[str, list[float]]:
        return {line.id: (line.flows(x).round(9) + 0.0).tolist() for line in self._lines}

    def shadow_prices(self, program: Program, x: Floats, y: Floats) -> ShadowPrices:
        gains = -program.reduced_costs(x, y)
        lines = {line.id: (line.shadow_prices(x, gains).round(6) + 0.0).tolist() for line in self._lines}
        constraints: dict[str, list[float]] = {}
        for region in self._regions:
            for constraint, dual in zip(region.constraints, y[region.rows].round(9).tolist(), strict=True):
                values = constraints.setdefault(constraint.id, [])
                values += [0.0] * (region.count - len(values))
                values[constraint.period - 1] -= dual
        return ShadowPrices(lines, constraints)
