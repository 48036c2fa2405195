"""Blocks with their families and exclusive groups, and flexible orders: one column for each ratio."""

from collections import defaultdict

import numpy as np

from tieline.auction.case import Block, Case, FlexibleOrder
from tieline.auction.decisions import Decision
from tieline.auction.program import Draft, Floats, Ints, Role
from tieline.auction.published import PRICE_TOLERANCE, Published, eur, eur_mwh


class Blocks:
    def __init__(self, case: Case, draft: Draft) -> None:
        self._blocks = sorted(case.blocks, key=lambda block: block.id)
        self._flexible: dict[str, Ints] = {}
        self._columns = _ratio_columns(draft, self._blocks)
        self.decisions = _families(draft, self._blocks, self._columns)
        groups = defaultdict(list)
        for block, decision in zip(self._blocks, self.decisions, strict=True):
            if block.exclusive_group is not None:
                groups[block.exclusive_group].append(decision)
        for members in groups.values():
            _exclude_each_other(draft, members)
        for order in sorted(case.flexible_orders, key=lambda order: order.id):
            count = draft.horizon.minutes // draft.horizon.order_minutes(order)
            columns = _ratio_columns(draft, [as_block(order, period + 1) for period in range(count)])
            periods = [Decision(order.id, column, earners=[column]) for column in columns.tolist()]
            _exclude_each_other(draft, periods)
            self._flexible[order.id] = columns
            self.decisions += periods

    def accepted(self, x: Floats) -> dict[str, int | float | None]:
        ratios = (x[self._columns].round(12) + 0.0).tolist()
        accepted = dict(zip([block.id for block in self._blocks], ratios, strict=True))
        for name, columns in self._flexible.items():
            accepted[name] = int(x[columns].argmax()) + 1 if x[columns].max() > 0.5 else None
        return accepted


def as_block(order: FlexibleOrder, period: int) -> Block:
    return Block(order.id, order.zone, order.side, order.price, {period: order.quantity}, order.minutes)


def _ratio_columns(draft: Draft, blocks: list[Block]) -> Ints:
    lengths = np.array([len(block.quantities) for block in blocks], np.int64)
    owner = np.repeat(np.arange(len(blocks)), lengths)
    slots = draft.slots(
        [block.zone for block in blocks for _ in block.quantities],
        np.array([draft.horizon.order_minutes(block) for block in blocks], np.int64)[owner],
        [period for block in blocks for period in sorted(block.quantities)],
    )
    mw = np.array([mw for block in blocks for _, mw in sorted(block.quantities.items())])
    mw = mw * np.array([block.sign for block in blocks])[owner]
    cost = np.bincount(owner, mw * slots.hours, len(blocks)) * [block.price for block in blocks]
    columns = draft.columns(len(blocks), Role.BLOCK, cost, 1)
    draft.inject(columns[owner], slots, mw)
    return columns


def _exclude_each_other(draft: Draft, members: list[Decision]) -> None:
    row = int(draft.rows(1, -np.inf, 1)[0])
    draft.put(row, [member.column for member in members], 1.0)
    for member in members:
        member.group = row


def _families(draft: Draft, blocks: list[Block], columns: Ints) -> list[Decision]:
    """A child's ratio is at most its parent's, and a block may lose what its descendants earn."""
    by_id = {block.id: block for block in blocks}
    decisions = {b.id: Decision(b.id, column, b.mar) for b, column in zip(blocks, columns.tolist(), strict=True)}
    links = []
    for block in blocks:
        own = decisions[block.id]
        own.earners.append(own.column)
        if block.parent is not None:
            own.parent = decisions[block.parent].column
            links.append((own.column, own.parent))
        ancestor = block.parent
        while ancestor is not None:
            decisions[ancestor].earners.append(own.column)
            ancestor = by_id[ancestor].parent
    if links:
        draft.put(draft.rows(len(links), -np.inf, 0)[:, None], links, [1.0, -1.0])
    return list(decisions.values())


def energy(published: Published, block: Block) -> float:
    return sum(block.quantities.values()) * published.hours(block)


def full_surplus(published: Published, block: Block) -> float:
    """What a block earns at the published prices if it is accepted in full."""
    margins = (mw * (published.price_for(block, t) - block.price) for t, mw in block.quantities.items())
    return block.sign * sum(margins) * published.hours(block)


def best_period(published: Published, order: FlexibleOrder) -> Block:
    count = published.horizon.minutes // published.horizon.order_minutes(order)
    choices = [as_block(order, period + 1) for period in range(count)]
    return max(choices, key=lambda block: full_surplus(published, block))


def _rivals(published: Published, block: Block) -> list[Block]:
    """The accepted other members of a block's exclusive group."""
    if block.exclusive_group is None:
        return []
    return [
        other
        for other in published.children[None]
        if other.exclusive_group == block.exclusive_group and other is not block and published.result.amount(other.id)
    ]


def forgone(published: Published, order: Block | FlexibleOrder) -> float:
    """What an order that was rejected in the money would earn, unless its own links rule it out."""
    block = best_period(published, order) if isinstance(order, FlexibleOrder) else order
    if published.result.amount(order.id) or (block.parent and not published.result.amount(block.parent)):
        return 0.0
    surplus = full_surplus(published, block)
    if surplus <= PRICE_TOLERANCE * energy(published, block) or _rivals(published, block):
        return 0.0
    return surplus


def _family_surplus(published: Published, block: Block) -> float:
    own = published.result.amount(block.id) * full_surplus(published, block)
    return own + sum(_family_surplus(published, child) for child in published.children.get(block.id, []))


def explain(published: Published, order: Block | FlexibleOrder) -> list[str]:
    ratio, block = published.result.amount(order.id), order
    if isinstance(block, FlexibleOrder):
        block = as_block(block, int(ratio)) if ratio else best_period(published, block)
        head = f"{'Accepted in' if ratio else 'Rejected; its best would be'} period {next(iter(block.quantities))}"
        ratio = min(ratio, 1)
    else:
        head = "Accepted in full" if ratio > 1 - 1e-9 else f"Accepted at a ratio of {ratio:.4g}"
        head = head if ratio else "Rejected"
    surplus, mwh = full_surplus(published, block), energy(published, block)
    margin = surplus / mwh if mwh else 0.0
    lines = [
        f"{head}. Its quantity-weighted price is {eur_mwh(block.price + block.sign * margin)}, "
        f"against a limit of {eur_mwh(block.price)}."
    ]
    if ratio and margin < -PRICE_TOLERANCE:
        saved = _family_surplus(published, block) - ratio * surplus
        lines.append(f"It loses {eur(-ratio * surplus)}, which its accepted descendants cover with {eur(saved)}.")
    elif margin < -PRICE_TOLERANCE:
        lines.append(f"It is out of the money and would lose {eur(-surplus)}.")
    elif ratio:
        at_the_money = margin <= PRICE_TOLERANCE
        lines.append("It is at the money." if at_the_money else f"It earns {eur(ratio * surplus)}.")
    elif block.parent and not published.result.amount(block.parent):
        lines.append(f"Its parent {block.parent} is rejected, and a child never runs without its parent.")
    elif rivals := _rivals(published, block):
        names = ", ".join(rival.id for rival in rivals)
        lines.append(f"Its exclusive group {block.exclusive_group} is taken by {names}.")
    elif margin > PRICE_TOLERANCE:
        lines.append(
            f"It is paradoxically rejected and forgoes {eur(surplus)}: accepting it would move the prices, "
            "and no valid result with it was found to give more welfare."
        )
    else:
        lines.append("It is at the money, and accepting it adds no welfare.")
    return lines
