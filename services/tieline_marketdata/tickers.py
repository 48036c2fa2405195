"""Last price, VWAP, candles and indices of one contract in one zone."""

import msgspec

from tieline.market.contracts import Contract
from tieline.market.units import MINUTE_NS
from tieline.service.messages import contract_message
from tieline.v1 import marketdata_pb2 as pb

CANDLE_NS = 5 * MINUTE_NS
INDEX_ENDS_NS = 30 * MINUTE_NS
"""ID1 and ID3 take the trades from one and three hours before delivery, until this long before it."""


class Mean(msgspec.Struct, array_like=True, gc=False):
    """A volume-weighted average price, kept exactly."""

    tenths: int = 0
    high: int = 0
    low: int = 0
    """The turnover in two parts, since it can outgrow the 64 bits that a snapshot's integers have."""

    @property
    def turnover(self) -> int:
        return (self.high << 32) + self.low

    def add(self, price_cents: int, tenths: int) -> None:
        self.tenths += tenths
        self.high, self.low = divmod(self.turnover + price_cents * tenths, 1 << 32)

    @property
    def cents(self) -> int | None:
        return (2 * self.turnover + self.tenths) // (2 * self.tenths) if self.tenths else None


class Candle(msgspec.Struct, array_like=True, gc=False):
    start_ns: int
    open_cents: int
    high_cents: int
    low_cents: int
    close_cents: int
    volume_tenths: int


class Ticker(msgspec.Struct, array_like=True):
    zone: str
    contract: Contract
    all: Mean = msgspec.field(default_factory=Mean)
    id1: Mean = msgspec.field(default_factory=Mean)
    id3: Mean = msgspec.field(default_factory=Mean)
    candles: list[Candle] = []

    def add(self, at_ns: int, price_cents: int, tenths: int) -> None:
        self.all.add(price_cents, tenths)
        ahead_ns = self.contract.start_ns - at_ns
        for mean, hours in ((self.id1, 1), (self.id3, 3)):
            if INDEX_ENDS_NS < ahead_ns <= hours * 60 * MINUTE_NS:
                mean.add(price_cents, tenths)
        start_ns = at_ns - at_ns % CANDLE_NS
        if not self.candles or self.candles[-1].start_ns < start_ns:
            self.candles.append(Candle(start_ns, price_cents, price_cents, price_cents, price_cents, 0))
        candle = self.candles[-1]
        candle.high_cents, candle.low_cents = (
            max(candle.high_cents, price_cents),
            min(candle.low_cents, price_cents),
        )
        candle.close_cents = price_cents
        candle.volume_tenths += tenths

    def message(self) -> pb.Ticker:
        return pb.Ticker(
            zone=self.zone,
            contract=contract_message(*self.contract),
            last_cents=self.candles[-1].close_cents,
            volume_tenths=self.all.tenths,
            vwap_cents=self.all.cents or 0,
            id1_cents=self.id1.cents,
            id3_cents=self.id3.cents,
            candles=[pb.Candle(**msgspec.structs.asdict(candle)) for candle in self.candles],
        )
