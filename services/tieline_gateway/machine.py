"""The gateway's state machine: it numbers a NEMO's updates, and keeps rates and recent awards."""

import msgspec

from tieline.log.runner import Machine, Outputs, UnknownEvent
from tieline.market.declaration import Market
from tieline.v1.events_pb2 import Event
from tieline.v1.gateway_pb2 import StreamUpdatesResponse

_KEPT_AWARDS = 16


class _State(msgspec.Struct, array_like=True):
    sequence: int
    rates: dict[str, int]
    awards: dict[str, bytes]


class Gateway(Machine):
    def __init__(self, nemo: str, market: Market) -> None:
        self.hubs = {name: hub for name, (owner, hub) in market.hubs().items() if owner == nemo}
        self.sequence = 0
        self.rates: dict[str, int] = {}
        self.awards: dict[str, bytes] = {}
        self.updates: list[StreamUpdatesResponse] = []
        """Those of the latest record."""

    def apply(self, events: list[Event], out: Outputs) -> None:
        self.updates = []
        for event in events:
            kind = event.WhichOneof("kind")
            if kind == "rate":
                self.rates[event.rate.currency] = event.rate.millionths
                continue
            if kind != "outcome":
                raise UnknownEvent(kind)
            outcome = event.outcome
            out.answers += outcome.answers
            if outcome.executions or outcome.views or outcome.awards:
                self.sequence += 1
                update = StreamUpdatesResponse(sequence=self.sequence, at_ns=self.now_ns)
                update.executions.extend(outcome.executions)
                update.views.extend(outcome.views)
                update.awards.extend(outcome.awards)
                self.updates.append(update)
            for award in outcome.awards:
                self.awards[award.auction] = award.SerializeToString()
                self.awards = dict(list(self.awards.items())[-_KEPT_AWARDS:])

    def save(self) -> bytes:
        return msgspec.msgpack.encode(_State(self.sequence, self.rates, self.awards))

    def load(self, state: bytes) -> None:
        saved = msgspec.msgpack.decode(state, type=_State)
        self.sequence, self.rates, self.awards = saved.sequence, saved.rates, saved.awards
