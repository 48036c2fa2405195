"""The rules for prices and for each product."""

from collections import defaultdict
from math import inf

from tieline.auction.case import Block, ComplexOrder, MeritOrder, Piece
from tieline.auction.verification.books import POWER, PRICE, RATIO, Books
from tieline.auction.verification.optimum import Choices


def check_orders(books: Books) -> None:
    _price_limits(books)
    _curves(books)
    _merit_orders(books)
    _blocks(books)
    for order in books.case.complex_orders:
        _complex_order(books, order)


def _price_limits(books: Books) -> None:
    for zone in books.case.zones:
        for period, price in enumerate(books.result.prices[zone.id], 1):
            if not zone.price_min - PRICE <= price <= zone.price_max + PRICE:
                books.fault(f"zone {zone.id}, period {period}: the price {price:.3f} lies outside the limits")


def _walk(
    books: Books,
    name: str,
    pieces: list[Piece],
    sign: int,
    price: float | None,
    mw: float,
    may_hold_back: bool = False,
) -> float:
    """Takes `mw` from the front of a curve, and gives what that costs in an hour.

    With a price, the last MW taken must not be out of the money, nor the next one in it.
    """
    cost, passed, worst_taken, best_left = 0.0, 0.0, -inf, inf
    for first, last, size in pieces:
        if size <= 0:
            continue
        slope, reach = (last - first) / size, mw - passed
        passed += size
        if reach > 0:
            taken = size if reach > size else reach
            cost += taken * (first + slope * taken / 2)
            if reach > POWER:
                worst_taken = sign * (first + slope * min(size, reach - POWER))
        if reach + POWER < size:
            best_left = sign * (first + slope * max(reach + POWER, 0))
            break
    if mw < -POWER or mw > passed + POWER:
        books.fault(f"{name}: {mw:.3f} MW accepted, which it does not offer")
    elif price is not None and worst_taken > sign * price + PRICE:
        books.fault(
            f"{name}: accepted out of the money: its limit is {sign * worst_taken:.3f} and the price {price:.3f}"
        )
    elif price is not None and best_left < sign * price - PRICE and not may_hold_back:
        books.fault(f"{name}: rejected in the money: its limit is {sign * best_left:.3f} and the price {price:.3f}")
    return sign * cost


def _curves(books: Books) -> None:
    for order in books.case.curves:
        minutes, mw = books.horizon.order_minutes(order), books.result.amount(order.id)
        price = books.price(order.zone, minutes, order.period)
        is_period_order = minutes > books.horizon.zones[order.zone].mtu
        books.welfare -= _walk(books, order.id, order.pieces(), order.sign, price, mw, is_period_order) * minutes / 60
        books.enter(order.zone, minutes, order.period, order.sign * mw)


def _merit_orders(books: Books) -> None:
    result = books.result
    waiting: dict[tuple[str, int, str, float, bool], MeritOrder] = {}
    bought: dict[int, list[tuple[float, float]]] = defaultdict(list)
    for order in sorted(books.case.merit_orders, key=lambda order: order.merit):
        mw, price = result.amount(order.id), result.prices[order.zone][order.period - 1]
        if order.pun and result.pun:
            bought[order.period].append((mw, price))
            price = result.pun[order.period - 1]
        cost = _walk(books, order.id, order.pieces(), order.sign, price, mw)
        books.welfare -= cost * books.horizon.zones[order.zone].mtu / 60
        books.injected[order.zone][order.period - 1] += order.sign * mw
        queue = order.zone, order.period, order.side, order.price, order.pun
        if mw > POWER and queue in waiting and waiting[queue].merit < order.merit:
            books.fault(f"{order.id}: served while {waiting[queue].id}, with a lower merit number, is not")
        if mw < order.quantity - POWER:
            waiting.setdefault(queue, order)
    for period, purchases in bought.items():
        total = sum(mw for mw, _ in purchases)
        if result.pun and total > POWER:
            mean = sum(mw * price for mw, price in purchases) / total
            if abs(mean - result.pun[period - 1]) > 8 * PRICE:
                books.fault(f"pun: period {period}: the purchase-weighted mean of the zonal prices is {mean:.3f}")


def _deliver_block(books: Books, block: Block, ratio: float) -> float:
    """Gives its surplus, with the price tolerance in its favour."""
    minutes, surplus = books.horizon.order_minutes(block), 0.0
    for period, mw in block.quantities.items() if ratio else ():
        energy = ratio * mw * minutes / 60
        surplus += energy * (block.sign * (books.price(block.zone, minutes, period) - block.price) + PRICE)
        books.welfare -= block.sign * block.price * energy
        books.enter(block.zone, minutes, period, block.sign * ratio * mw)
    return surplus


def _blocks(books: Books) -> None:
    amount = books.result.amount
    parents = {block.id: block.parent for block in books.case.blocks}
    branches: dict[str, float] = defaultdict(float)
    groups: dict[str, float] = defaultdict(float)
    for block in books.case.blocks:
        ratio = amount(block.id)
        if abs(ratio) > RATIO and not block.mar - RATIO <= ratio <= 1 + RATIO:
            books.fault(f"{block.id}: the ratio {ratio:g} is neither 0 nor from its MAR to 1")
        if block.parent is not None and ratio > amount(block.parent) + RATIO:
            books.fault(f"{block.id}: its ratio exceeds that of its parent {block.parent}")
        if block.exclusive_group is not None:
            groups[block.exclusive_group] += ratio
        surplus = _deliver_block(books, block, ratio)
        member: str | None = block.id
        while member is not None:
            branches[member] += surplus
            member = parents[member]
    for order in books.case.flexible_orders:
        if period := int(amount(order.id)):
            placed = Block(order.id, order.zone, order.side, order.price, {period: order.quantity}, order.minutes)
            branches[order.id] = _deliver_block(books, placed, 1)
    for name, surplus in branches.items():
        if amount(name) > RATIO and surplus < 0:
            books.fault(f"{name}: paradoxically accepted: with its descendants it loses {-surplus:.2f} EUR")
    for name, total in groups.items():
        if total > 1 + RATIO:
            books.fault(f"exclusive group {name}: its ratios sum to {total:g}")


def _complex_order(books: Books, order: ComplexOrder) -> None:
    dispatch, prices = books.result.dispatch(order.id), books.result.prices[order.zone]
    hours, cost = books.horizon.zones[order.zone].mtu / 60, 0.0
    for mtu, mw in enumerate(dispatch.quantities):
        name, pieces = f"{order.id}, period {mtu + 1}", order.pieces(mtu + 1)
        if dispatch.active:
            cost += _walk(books, name, pieces, order.sign, None, mw) * hours
        else:
            standing = pieces[:1] if mtu + 1 in order.scheduled_stop else []
            cost += _walk(books, f"{name} (inactive)", standing, order.sign, prices[mtu], mw) * hours
        books.injected[order.zone][mtu] += order.sign * mw
    books.welfare -= cost
    if not dispatch.active:
        return
    energy, fixed = sum(dispatch.quantities) * hours, order.fixed_term or 0.0
    income = order.sign * hours * sum(price * mw for price, mw in zip(prices, dispatch.quantities, strict=True))
    if order.variable_term is None:
        books.welfare -= fixed
        shortfall = -inf if order.fixed_term is None else fixed + cost - income
    else:
        shortfall = order.sign * (fixed + order.variable_term * energy) - income
    if shortfall > PRICE * energy + 1e-9:
        condition = "minimum income" if order.side == "sell" else "maximum payment"
        books.fault(f"{order.id}: active, but it misses its {condition} by {shortfall:.2f} EUR")
    _best_dispatch(books, order, dispatch.quantities, income - cost)


def _best_dispatch(books: Books, order: ComplexOrder, quantities: list[float], earned: float) -> None:
    prices, hours = books.result.prices[order.zone], books.horizon.zones[order.zone].mtu / 60
    choices, offered = Choices(), 0.0
    rise, fall = (inf if gradient is None else gradient for gradient in (order.gradient_up, order.gradient_down))
    before: list[int] = []
    for mtu, mw in enumerate(quantities):
        pieces, least = order.pieces(mtu + 1), order.min_acceptance.get(mtu + 1, 0.0)
        steps = [choices.variable(order.sign * (prices[mtu] - limit) * hours, 0, size) for limit, _, size in pieces]
        offered += sum(size for _, _, size in pieces)
        if mw < least - POWER:
            books.fault(f"{order.id}, period {mtu + 1}: below its minimum acceptance of {least:g} MW")
        if least:
            choices.limit(dict.fromkeys(steps, 1.0), least, inf)
        if mtu and min(rise, fall) < inf:
            if not -fall - POWER <= mw - quantities[mtu - 1] <= rise + POWER:
                books.fault(f"{order.id}, period {mtu + 1}: its load gradient is exceeded")
            choices.limit(dict.fromkeys(steps, 1.0) | dict.fromkeys(before, -1.0), -fall, rise)
        before = steps
    if earned < choices.best() - (PRICE * offered + POWER * len(quantities)) * hours:
        books.fault(f"{order.id}: active, but it does not trade what is best for it at these prices")
