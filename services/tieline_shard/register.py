"""A zone's orders: which are open, which ids are used, and what may be admitted."""

from collections import Counter
from zlib import crc32

import msgspec

from tieline.continuous import orders as o
from tieline.continuous.admission import Admission
from tieline.continuous.reasons import Reason
from tieline.market.contracts import Contract
from tieline.market.currency import limit_in_euros, price_in_local
from tieline.market.declaration import Market
from tieline.market.units import DAY_NS, OFF_GRID
from tieline.service.messages import order_of, qualified
from tieline.v1 import trading_pb2 as pb

_DIGEST_BITS = 32


class Entry(msgspec.Struct, array_like=True, gc=False):
    """An open order, as its latest report left it."""

    hub: str
    contract: Contract
    buy: bool
    price_cents: int
    remaining_tenths: int
    until_ns: int
    peak_tenths: int
    peak_delta_cents: int
    rate_millionths: int
    active: bool
    hidden_tenths: int

    @property
    def shown_tenths(self) -> int:
        return self.remaining_tenths - self.hidden_tenths if self.active else 0


class RegisterState(msgspec.Struct, array_like=True):
    open: dict[str, Entry]
    used: dict[str, int]


class Register:
    def __init__(self, market: Market, zone: str) -> None:
        closes = market.zone(zone).closes
        self.admissions = {
            name: Admission(market, market.continuous_products(hub), closes)
            for name, (_, hub) in market.hubs().items()
            if hub.zone == zone
        }
        self._most_open = market.limits.open_orders
        self.open: dict[str, Entry] = {}
        self._used: dict[str, int] = {}
        """For each id, its contract's UTC day and a checksum of the order, which tells a retry from a clash."""
        self._counts: Counter[str] = Counter()

    def is_retry(self, hub: str, messages: list[pb.Order]) -> bool:
        """Whether these very orders were admitted before."""
        return all(self._used.get(qualified(hub, message.id)) == _stamp(message) for message in messages)

    def admit(self, operation: pb.Operation, messages: list[pb.Order], as_basket: bool, now_ns: int) -> Reason | None:
        """Enters new orders, all or none, and turns their prices into euros in place."""
        hub, rate = operation.hub, operation.rate_millionths
        keys, stamps, orders = [qualified(hub, message.id) for message in messages], [], []
        if not self._used.keys().isdisjoint(keys):
            return Reason.DUPLICATE_ID
        for message in messages:
            if not 1 <= message.side <= 2 or not 0 <= message.execution <= o.AON:
                return Reason.MALFORMED
            stamps.append(_stamp(message))
            if rate:
                message.price_cents = _in_euros(message.price_cents, rate, message.side == pb.SIDE_BUY)
                message.peak_delta_cents = _in_euros(message.peak_delta_cents, rate, message.side == pb.SIDE_BUY)
            orders.append(order_of(message, message.id, 0))
        admission = self.admissions[hub]
        refusal = admission.basket(orders, now_ns) if as_basket else admission.order(orders[0], now_ns)
        if refusal is not None:
            return refusal
        if self._counts[hub] + len(orders) > self._most_open:
            return Reason.LIMIT_REACHED
        self._counts[hub] += len(orders)
        for key, stamp, new in zip(keys, stamps, orders, strict=True):
            contract = Contract(new.start_ns, new.minutes, new.block)
            terms = new.until_ns, new.peak_tenths, new.peak_delta_cents
            hidden = max(new.remaining_tenths - new.peak_tenths, 0) if new.peak_tenths > 0 else 0
            self.open[key] = Entry(
                hub, contract, new.buy, new.price_cents, new.remaining_tenths, *terms, rate, True, hidden
            )
            self._used[key] = stamp
        return None

    def convert(self, change: pb.Modification, entry: Entry) -> None:
        """A new price is taken at the rate that stood when the order came in."""
        if entry.rate_millionths and change.HasField("price_cents"):
            change.price_cents = _in_euros(change.price_cents, entry.rate_millionths, entry.buy)

    def note(self, report: pb.ExecutionReport, hub: str) -> None:
        key, remaining_tenths, change = (
            qualified(hub, report.order_id),
            report.remaining_tenths,
            report.change,
        )
        entry = self.open[key]
        if entry.rate_millionths and change == pb.CHANGE_TRADED:
            report.local_price_cents = price_in_local(report.trade.price_cents, entry.rate_millionths)
        if not remaining_tenths:
            del self.open[key]
            self._counts[hub] -= 1
        elif change != pb.CHANGE_ACCEPTED:
            entry.price_cents, entry.remaining_tenths = report.price_cents, remaining_tenths
            entry.hidden_tenths = report.hidden_tenths
            if change == pb.CHANGE_DEACTIVATED or change == pb.CHANGE_REACTIVATED:
                entry.active = change == pb.CHANGE_REACTIVATED

    def forget(self, now_ns: int) -> None:
        """An id stays used until the UTC day after its delivery starts has ended."""
        oldest = now_ns // DAY_NS - 1
        self._used = {
            key: stamp for key, stamp in self._used.items() if stamp >> _DIGEST_BITS >= oldest or key in self.open
        }

    def save(self) -> RegisterState:
        return RegisterState(self.open, self._used)

    def load(self, state: RegisterState) -> None:
        self.open, self._used = state.open, state.used
        self._counts = Counter(entry.hub for entry in self.open.values())


def _stamp(message: pb.Order) -> int:
    return message.contract.start_ns // DAY_NS << _DIGEST_BITS | crc32(message.SerializeToString())


def _in_euros(local_cents: int, rate_millionths: int, buy: bool) -> int:
    return max(-OFF_GRID // 2, min(limit_in_euros(local_cents, rate_millionths, buy), OFF_GRID))
