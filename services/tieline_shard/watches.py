"""The local views that hubs watch, turned into a snapshot and numbered deltas."""

from collections.abc import Iterator

import msgspec

from tieline.continuous.views import Levels
from tieline.market.contracts import Contract
from tieline.service.messages import contract_message, levels_message
from tieline.v1.trading_pb2 import ViewDelta


class Watch(msgspec.Struct, array_like=True):
    contract: Contract
    number: int = 0
    buys: Levels = []
    sells: Levels = []
    hubs: list[str] = []
    newcomers: list[str] = []
    """Hubs that wait for their snapshot."""

    def show(self, buys: Levels, sells: Levels) -> Iterator[ViewDelta]:
        contract = contract_message(*self.contract)
        if (buys, sells) != (self.buys, self.sells):
            changes = levels_message(_changes(self.buys, buys), _changes(self.sells, sells))
            self.number, self.buys, self.sells = self.number + 1, buys, sells
            for hub in self.hubs:
                yield ViewDelta(hub=hub, contract=contract, number=self.number, levels=changes)
        for hub in self.newcomers:
            yield ViewDelta(
                hub=hub,
                contract=contract,
                number=self.number,
                snapshot=True,
                levels=levels_message(buys, sells),
            )
            if hub not in self.hubs:
                self.hubs.append(hub)
        self.newcomers = []


def _changes(before: Levels, after: Levels) -> Levels:
    old, new = dict(before), dict(after)
    return [(price, new.get(price, 0)) for price in old | new if old.get(price) != new.get(price)]
