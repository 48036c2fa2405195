"""The best welfare of a small auction, by trying every selection. Written from the rules alone.

For each selection it maximises welfare, then asks a linear program whether any prices support those
quantities. It reads the case as plain JSON and shares nothing with the solver.
"""

from datetime import datetime
from itertools import pairwise, product

import highspy
import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_matrix

TOLERANCE = 1e-5


def best_welfare(case):
    """None if no selection has a valid result."""
    minutes = int((datetime.fromisoformat(case["end"]) - datetime.fromisoformat(case["start"])).total_seconds()) // 60
    mtus = {zone["id"]: zone["mtu"] for zone in case["zones"]}
    options = {order["id"]: (0, 1) for order in case.get("blocks", []) + case.get("complex_orders", [])}
    options |= {o["id"]: range(minutes // o["minutes"] + 1) for o in case.get("flexible_orders", [])}
    for line in case.get("lines", []):
        for t in range(minutes // max(mtus[line["from"]], mtus[line["to"]]) if "loss" in line else 0):
            options[line["id"], t] = (1, -1)
    solved = []
    for values in product(*options.values()):
        choice = dict(zip(options, values, strict=True))
        if all(choice[b["parent"]] >= choice[b["id"]] for b in case.get("blocks", []) if "parent" in b):
            selection = _Selection(case, choice, minutes, mtus)
            if selection.solve():
                solved.append(selection)
    return next((s.welfare for s in sorted(solved, key=lambda s: -s.welfare) if s.has_prices()), None)


def _sign(order):
    return 1 if order["side"] == "sell" else -1


def _pieces(order, steps=None):
    if "points" in order:
        points = [[order["points"][0][0], 0], *order["points"]]
        return [(p, next_p, next_q - q) for (p, q), (next_p, next_q) in pairwise(points) if next_q > q]
    return [(p, p, q) for p, q in sorted(order["steps"] if steps is None else steps, key=lambda s: _sign(order) * s[0])]


class _Selection:
    def __init__(self, case, choice, minutes, mtus):
        self.choice, self.minutes, self.mtus = choice, minutes, mtus
        self.nodes = {(zone, t): None for zone, mtu in mtus.items() for t in range(minutes // mtu)}
        self.nodes = {node: row for row, node in enumerate(self.nodes)}
        self.rows = [[{}, 0, 0, True] for _ in self.nodes]
        self.columns, self.conditions, self.two_way, self.fixed_terms = [], [], [], 0
        for order in case.get("curves", []):
            length = order.get("minutes", mtus[order["zone"]])
            for piece in _pieces(order):
                self.piece(
                    order, order["period"], piece, length, "may wait" if length > mtus[order["zone"]] else "follows"
                )
        for order in case.get("merit_orders", []):
            self.piece(order, order["period"], (order["price"], order["price"], order["quantity"]), mtus[order["zone"]])
        self.blocks(case)
        for order in case.get("complex_orders", []):
            self.complex_order(order)
        for line in case.get("lines", []):
            self.line(line)
        for region in case.get("flow_based", []):
            self.region(region)

    def column(self, cost, least, most, rule, curvature=0):
        self.columns.append({"cost": cost, "least": least, "most": most, "rule": rule, "curvature": curvature})
        return len(self.columns) - 1

    def deliver(self, column, zone, length, period, mw):
        per_period = length // self.mtus[zone]
        for t in range((int(period) - 1) * per_period, int(period) * per_period):
            self.rows[self.nodes[zone, t]][0][column] = mw * self.mtus[zone] / 60

    def piece(self, order, period, piece, length, rule="follows"):
        first, last, mw = piece
        column = self.column(_sign(order) * first * length / 60, 0, mw, rule, abs(last - first) / mw * length / 60)
        self.deliver(column, order["zone"], length, period, _sign(order))
        return column

    def block(self, order, quantities):
        cost = _sign(order) * order["price"] * sum(quantities.values()) * order["minutes"] / 60
        column = self.column(cost, order.get("mar", 1), 1, "block")
        for period, mw in quantities.items():
            self.deliver(column, order["zone"], order["minutes"], period, _sign(order) * mw)
        return column

    def blocks(self, case):
        chosen = [block for block in case.get("blocks", []) if self.choice[block["id"]]]
        columns = {block["id"]: self.block(block, block["quantities"]) for block in chosen}

        def branch(name):
            return [columns[name]] + [c for child in chosen if child.get("parent") == name for c in branch(child["id"])]

        for block in chosen:
            self.conditions.append((branch(block["id"]), None, 0))
            if "parent" in block:
                self.rows.append([{columns[block["id"]]: 1, columns[block["parent"]]: -1}, -np.inf, 0, False])
        for group in {block["exclusive_group"] for block in chosen if "exclusive_group" in block}:
            self.rows.append(
                [{columns[b["id"]]: 1 for b in chosen if b.get("exclusive_group") == group}, -np.inf, 1, False]
            )
        for order in case.get("flexible_orders", []):
            if period := self.choice[order["id"]]:
                self.conditions.append(([self.block(order, {period: order["quantity"]})], None, 0))

    def complex_order(self, order):
        mtu, active, by_period = self.mtus[order["zone"]], self.choice[order["id"]], []
        for period in range(1, self.minutes // mtu + 1):
            pieces = _pieces(order, order["steps"].get(str(period), []))
            if not active:
                pieces = pieces[:1] if period in order.get("scheduled_stop", []) else []
            by_period.append([self.piece(order, period, piece, mtu) for piece in pieces])
        if not active:
            return
        for period, mw in order.get("min_acceptance", {}).items():
            self.rows.append([dict.fromkeys(by_period[int(period) - 1], 1), mw, np.inf, True])
        for before, after in pairwise(by_period):
            change = dict.fromkeys(after, 1) | dict.fromkeys(before, -1)
            self.rows.append([change, -order.get("gradient_down", np.inf), order.get("gradient_up", np.inf), True])
        columns = [column for period in by_period for column in period]
        if "variable_term" in order:
            unit_cost = _sign(order) * order["variable_term"] * mtu / 60
            self.conditions.append((columns, unit_cost, _sign(order) * order["fixed_term"]))
        else:
            self.conditions.append((columns, None, order["fixed_term"]))
            self.fixed_terms += order["fixed_term"]

    def line(self, line):
        length, before = max(self.mtus[line["from"]], self.mtus[line["to"]]), None
        for t in range(self.minutes // length):
            net = {}
            for way, source, sink in ((1, line["from"], line["to"]), (-1, line["to"], line["from"])):
                most, back = (line["forward"], line["backward"])[::way]
                column = self.column(line.get("tariff", 0) * length / 60, max(-back, 0), max(most, 0), "follows")
                self.columns[column]["shut"] = self.choice.get((line["id"], t), way) != way
                self.deliver(column, source, length, t + 1, -1)
                self.deliver(column, sink, length, t + 1, 1 - line.get("loss", 0))
                net[column] = way
            if "loss" in line:
                self.two_way.append(list(net))
            if "ramp" in line and (before or "initial_flow" in line):
                change = net | {column: -way for column, way in (before or {}).items()}
                start = 0 if before else line["initial_flow"]
                self.rows.append([change, start - line["ramp"], start + line["ramp"], True])
            before = net

    def region(self, region):
        mtu, columns = self.mtus[region["zones"][0]], {}
        for t in range(1, self.minutes // mtu + 1):
            for zone in region["zones"]:
                columns[zone, t] = self.column(0, -1e4, 1e4, "follows")
                self.deliver(columns[zone, t], zone, mtu, t, -1)
            self.rows.append([{columns[zone, t]: 1 for zone in region["zones"]}, 0, 0, True])
        for c in region["constraints"]:
            self.rows.append([{columns[z, c["period"]]: f for z, f in c["ptdf"].items()}, -np.inf, c["ram"], True])

    def solve(self):
        """Linear pieces are cut into ever finer steps around the solution, until they are exact."""
        self.matrix = np.zeros((len(self.rows), len(self.columns)))
        for number, (weights, *_) in enumerate(self.rows):
            self.matrix[number, list(weights)] = list(weights.values())
        cost, curvature, least = (
            np.array([c[key] for c in self.columns], float) for key in ("cost", "curvature", "least")
        )
        most = np.array([0 if column.get("shut") else column["most"] for column in self.columns], float)
        if (least > most).any() or not len(cost):
            return False
        curved, x = np.flatnonzero(curvature), most / 2
        cuts = {j: np.linspace(0, most[j], 9) for j in curved}
        for round_ in range(12 if len(curved) else 1):
            owner = np.concatenate([np.arange(len(cost)), *(np.full(len(cuts[j]) - 1, j) for j in curved)])
            costs = np.concatenate([cost, *(cost[j] + curvature[j] * (cuts[j][1:] + cuts[j][:-1]) / 2 for j in curved)])
            upper = np.concatenate([np.where(curvature > 0, 0, most), *(np.diff(cuts[j]) for j in curved)])
            parts = self.linear(costs, self.matrix[:, owner], np.append(least, np.zeros(len(owner) - len(cost))), upper)
            if parts is None:
                return False
            x = np.bincount(owner, parts, len(cost))
            for j in curved:
                around = x[j] + most[j] * np.linspace(-1, 1, 9) / 8 / 3.5**round_
                cuts[j] = np.unique(np.clip(np.append(cuts[j], around), 0, most[j]).round(10))
        self.x, self.marginal = x, cost + curvature * x
        self.welfare = -float(cost @ x + curvature @ x**2 / 2) - self.fixed_terms
        return True

    def linear(self, cost, matrix, lower, upper):
        highs, rows, none = highspy.Highs(), csr_matrix(matrix), np.zeros(0, np.int32)
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)
        highs.setOptionValue("presolve", "off")
        highs.addCols(len(cost), cost, lower, upper, 0, none, none, np.zeros(0))
        limits = np.array([row[1:3] for row in self.rows], float)
        highs.addRows(len(limits), limits[:, 0], limits[:, 1], rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
        highs.run()
        optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return np.array(highs.getSolution().col_value) if optimal else None

    def has_prices(self):
        x, prices, limits = self.x, len(self.nodes), []
        barred = {own for pair in self.two_way for own, other in (pair, pair[::-1]) if x[other] > TOLERANCE}
        for j, column in enumerate(self.columns):
            slack = 5e-5 if column["curvature"] else 1e-7
            if column["rule"] != "block" and x[j] > column["least"] + TOLERANCE:
                limits.append((-self.matrix[:, j], slack - self.marginal[j]))
            if column["rule"] == "follows" and x[j] < column["most"] - TOLERANCE and j not in barred:
                limits.append((self.matrix[:, j], slack + self.marginal[j]))
        for columns, unit_cost, fixed in self.conditions:
            income = np.append(self.matrix[:prices, columns] @ x[columns], np.zeros(len(self.rows) - prices))
            cost = self.marginal[columns] @ x[columns] if unit_cost is None else unit_cost * x[columns].sum()
            limits.append((-income, 1e-6 - cost - fixed))
        bounds = [(-500, 4000)] * prices
        for (_, least, most, priced), activity in list(zip(self.rows, self.matrix @ x, strict=True))[prices:]:
            at_most, at_least = priced and activity > most - TOLERANCE, priced and activity < least + TOLERANCE
            bounds.append((None if at_most else 0, None if at_least else 0))
        if not limits:
            return True
        matrix, limit = zip(*limits, strict=True)
        return linprog(np.zeros(len(bounds)), matrix, limit, bounds=bounds, options={"presolve": False}).status == 0
