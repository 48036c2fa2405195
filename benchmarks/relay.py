"""The baseline for the cluster: `tieline serve` with machines that do no work.

The same gateway, hosts and Kafka topics carry the same operations over the same hops. The shard only
passes records on, and the allocator returns a report and an answer for each operation unread.
"""

from tieline.cli import machines
from tieline.cli.main import main
from tieline.log import names
from tieline.log.runner import Machine
from tieline.v1.trading_pb2 import CHANGE_ACCEPTED, SIDE_BUY
from tieline_allocator.server import AllocatorService
from tieline_shard.server import ShardService


class Relay(Machine):
    def __init__(self, log, market):
        self._log, self._zone_logs = log, {name: names.zone_log(hub.zone) for name, (_, hub) in market.hubs().items()}

    def apply(self, events, out):
        for event in events:
            if self._log != names.ALLOCATOR:
                out.to(names.ALLOCATOR if event.HasField("operations") else names.nemo_log("aurora")).CopyFrom(event)
                continue
            operations = event.operations.operations
            outcome = out.to(self._zone_logs[operations[0].hub]).outcome
            for operation in operations:
                hub, name = operation.hub, operation.submit.id or operation.cancel
                outcome.executions.add(
                    hub=hub, order_id=name, change=CHANGE_ACCEPTED, side=SIDE_BUY, price_cents=8000, remaining_tenths=50
                )
                outcome.answers.add(ticket=operation.ticket, hub=hub)

    def save(self):
        return b""

    def load(self, state):
        """It has none."""


if __name__ == "__main__":
    AllocatorService._observe = ShardService._observe = lambda service: None  # a relay has no books to measure
    real = machines.machine_for
    machines.machine_for = lambda log, market: (Relay if names.kind_of(log) in ("zone", names.ALLOCATOR) else real)(
        log, market
    )
    main()
