"""Counts the trades of a machine that holds books."""

from tieline.log.names import PUBLIC
from tieline.log.runner import Outputs
from tieline.service import metrics
from tieline.service.host import Host


def count_trades(host: Host, log: str) -> None:
    counters = [(metrics.TRADES.labels(log, s), metrics.ENERGY.labels(log, s)) for s in ("local", "cross_zonal")]

    def count(out: Outputs, is_new: bool) -> None:
        for event in out.records[PUBLIC].events if is_new and PUBLIC in out.records else ():
            if event.HasField("trade"):
                trade = event.trade
                trades, energy = counters[bool(trade.routes)]
                trades.inc()
                energy.inc(trade.quantity_tenths * trade.contract.minutes / 600)

    host.listen(log, count)
