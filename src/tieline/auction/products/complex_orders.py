"""Scalable and legacy complex orders: one column for the activation, and one for each sub-order."""

import numpy as np

from tieline.auction.case import Case, ComplexOrder
from tieline.auction.decisions import Decision
from tieline.auction.program import AT_BOUND, Draft, Floats, Ints, Role, Rule
from tieline.auction.published import PRICE_TOLERANCE, Published, eur, hourly_surplus, in_the_money, megawatts
from tieline.auction.result import Dispatch


class _Formulated:
    def __init__(self, order: ComplexOrder, draft: Draft) -> None:
        self.order = order
        self.count = draft.horizon.mtus(order.zone)
        minutes = draft.horizon.zones[order.zone].mtu
        steps = [
            (period - 1, price, mw, place == 0 and period in order.scheduled_stop)
            for period in sorted(order.steps)
            for place, (price, _, mw) in enumerate(order.pieces(period))
        ]
        table = np.array(steps, float).reshape(-1, 4)
        self.mtu: Ints = table[:, 0].astype(np.int64)
        price, mw, stays = table[:, 1], table[:, 2], table[:, 3] > 0
        hours, fixed = minutes / 60, order.fixed_term or 0.0

        in_welfare = fixed if order.variable_term is None else 0.0
        self.activation = int(draft.columns(1, Role.ACTIVATION, in_welfare, 1)[0])
        self.columns = draft.columns(len(steps), Role.SUB_ORDER, order.sign * price * hours, mw)
        draft.inject(self.columns, draft.slots([order.zone], minutes, self.mtu + 1), order.sign)
        links = draft.rows(int((~stays).sum()), -np.inf, 0, Rule.LINK)
        draft.put(links, self.columns[~stays], 1.0)
        draft.put(links, self.activation, -mw[~stays])
        self._minimum_acceptance(draft)
        self._gradients(draft, np.bincount(self.mtu[stays], mw[stays], self.count).astype(float))

        self.decision = Decision(order.id, self.activation, dependants=self.columns[~stays].tolist())
        if order.fixed_term is not None or order.variable_term is not None:
            self.decision.earners = [self.activation, *self.columns.tolist()]
        if order.variable_term is not None:
            self.decision.limits = [order.sign * fixed] + [order.sign * order.variable_term * hours] * len(steps)

    def _minimum_acceptance(self, draft: Draft) -> None:
        least = np.array([self.order.min_acceptance.get(mtu + 1, 0.0) for mtu in range(self.count)])
        row = np.zeros(self.count, np.int64)
        row[least > 0] = draft.rows(int((least > 0).sum()), 0, np.inf)
        draft.put(row[least > 0], self.activation, -least[least > 0])
        bound = least[self.mtu] > 0
        draft.put(row[self.mtu[bound]], self.columns[bound], 1.0)

    def _gradients(self, draft: Draft, stopping_mw: Floats) -> None:
        """Inactive, the order has no gradient: the limit then widens to what its scheduled stop holds."""
        later, earlier = self.mtu > 0, self.mtu < self.count - 1
        for gradient, way in ((self.order.gradient_up, 1.0), (self.order.gradient_down, -1.0)):
            if gradient is not None:
                inactive = stopping_mw[1:] if way > 0 else stopping_mw[:-1]
                rows = draft.rows(self.count - 1, -np.inf, inactive)
                draft.put(rows[self.mtu[later] - 1], self.columns[later], way)
                draft.put(rows[self.mtu[earlier]], self.columns[earlier], -way)
                draft.put(rows, self.activation, inactive - gradient)

    def dispatch(self, x: Floats) -> Dispatch:
        quantities = np.bincount(self.mtu, x[self.columns], self.count).round(9) + 0.0
        idle = quantities.max() <= AT_BOUND and not self.order.scheduled_stop and not self.order.fixed_term
        return Dispatch(bool(x[self.activation] > 0.5 and not idle), quantities.tolist())


class ComplexOrders:
    def __init__(self, case: Case, draft: Draft) -> None:
        self._orders = [_Formulated(o, draft) for o in sorted(case.complex_orders, key=lambda o: o.id)]
        self.decisions = [formulated.decision for formulated in self._orders]

    def legacy_columns(self, x: Floats) -> list[int]:
        """The sub-orders of active legacy orders, whose condition depends on how ties are broken."""
        return [
            column
            for formulated in self._orders
            if formulated.order.variable_term is not None and x[formulated.activation] > 0.5
            for column in formulated.columns.tolist()
        ]

    def accepted(self, x: Floats) -> dict[str, Dispatch]:
        return {formulated.order.id: formulated.dispatch(x) for formulated in self._orders}


def surplus(published: Published, order: ComplexOrder, quantities: list[float]) -> float:
    """What the sub-orders earn over their own prices, before the fixed term."""
    prices = published.result.prices[order.zone]
    return published.hours(order) * sum(
        hourly_surplus(order.pieces(mtu + 1), order.sign, prices[mtu], mw) for mtu, mw in enumerate(quantities) if mw
    )


def _margin(published: Published, order: ComplexOrder, quantities: list[float]) -> float:
    """By how much a dispatch meets the order's minimum income or maximum payment."""
    fixed = order.fixed_term or 0.0
    if order.variable_term is None:
        return surplus(published, order, quantities) - fixed
    prices = np.array(published.result.prices[order.zone])
    return order.sign * (float((prices - order.variable_term) @ quantities) * published.hours(order) - fixed)


def _wanted(published: Published, order: ComplexOrder) -> list[float] | None:
    """What the order would trade if active at these prices; None if its own limits contradict."""
    prices = published.result.prices[order.zone]
    if order.gradient_up is None and order.gradient_down is None:
        return [
            max(in_the_money(order.pieces(mtu + 1), order.sign, price), order.min_acceptance.get(mtu + 1, 0))
            for mtu, price in enumerate(prices)
        ]
    from tieline.auction.solvers import solve_linear

    draft = Draft(published.horizon)
    alone = _Formulated(order, draft)
    program, first = draft.finish(), draft.first_row[order.zone]
    cost = program.cost - program.matrix[first : first + len(prices)].T @ prices
    lower, own = program.lower.copy(), slice(program.balances, None)
    lower[alone.activation] = 1
    x = solve_linear(cost, program.matrix[own], program.row_lower[own], program.row_upper[own], lower, program.upper)
    return None if x is None else alone.dispatch(x).quantities


def forgone(published: Published, order: ComplexOrder) -> float:
    """What an inactive order would gain by running, if that met its condition."""
    dispatch = published.result.dispatch(order.id)
    wanted = None if dispatch.active else _wanted(published, order)
    if wanted is None or _margin(published, order, wanted) < 0:
        return 0.0
    gain = surplus(published, order, wanted) - surplus(published, order, dispatch.quantities)
    gain -= (order.fixed_term or 0.0) if order.variable_term is None else 0.0
    return gain if gain > PRICE_TOLERANCE * sum(wanted) * published.hours(order) else 0.0


def explain(published: Published, order: ComplexOrder) -> list[str]:
    dispatch = published.result.dispatch(order.id)
    condition = "minimum income" if order.side == "sell" else "maximum payment"
    energy = f"{sum(dispatch.quantities) * published.hours(order):,.1f} MWh"
    if dispatch.active:
        lines = [f"Active: it trades {energy}, up to {megawatts(max(dispatch.quantities))}."]
        if order.fixed_term is not None or order.variable_term is not None:
            lines.append(
                f"It meets its {condition} with {eur(_margin(published, order, dispatch.quantities))} to spare."
            )
        prices = published.result.prices[order.zone]
        held = [
            str(mtu + 1)
            for mtu, mw in enumerate(dispatch.quantities)
            if mw > in_the_money(order.pieces(mtu + 1), order.sign, prices[mtu] + order.sign * PRICE_TOLERANCE) + 1e-4
        ]
        if held:
            lines.append(
                f"Its minimum acceptance or gradients make it trade out of the money in periods {', '.join(held)}."
            )
        return lines
    lines = ["Inactive." + (f" Its scheduled stop still trades {energy}." if any(dispatch.quantities) else "")]
    wanted = _wanted(published, order)
    if wanted is None:
        lines.append("No dispatch keeps both its minimum acceptance and its gradients.")
    elif (margin := _margin(published, order, wanted)) < 0:
        lines.append(f"At these prices it would miss its {condition} by {eur(-margin)}.")
    elif gain := forgone(published, order):
        lines.append(f"It is paradoxically rejected and forgoes {eur(gain)}: running it would move the prices.")
    else:
        lines.append("At these prices it would gain nothing by running.")
    return lines
