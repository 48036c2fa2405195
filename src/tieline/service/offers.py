"""What the ledger has left for an auction, and whether an auction's flows fit into that."""

from collections.abc import Sequence
from itertools import pairwise

from tieline.continuous.ledger import NO_RAMP, Account
from tieline.market.units import MINUTE_NS
from tieline.v1.events_pb2 import BorderOffer


def offer_of(account: Account, minutes: int, start_ns: int, end_ns: int) -> BorderOffer:
    """Zero always fits. A ramp also holds at both ends, toward the flows that stand outside the span."""
    offer = BorderOffer(border=account.id, minutes=minutes)
    for at_ns in range(start_ns, end_ns, minutes * MINUTE_NS):
        periods = account.periods(at_ns, at_ns + minutes * MINUTE_NS)
        entries = [account.read(period) for period in periods]
        forward = min(entry.forward - entry.flow for entry in entries)
        backward = min(entry.backward + entry.flow for entry in entries)
        offer.missing |= not all(entry.declared for entry in entries)
        if account.ramp != NO_RAMP:
            step = entries[0].flow - account.read(periods.start - 1).flow
            offer.rise.append(max(account.ramp - step, 0))
            offer.fall.append(max(account.ramp + step, 0))
            if periods.stop * account.period_ns == end_ns:
                step = entries[-1].flow - account.read(periods.stop).flow
                forward, backward = min(forward, account.ramp - step), min(backward, account.ramp + step)
        offer.forward.append(0 if account.halted else max(forward, 0))
        offer.backward.append(0 if account.halted else max(backward, 0))
    return offer


def fits(offer: BorderOffer, flows: Sequence[int]) -> bool:
    if len(flows) != len(offer.forward):
        return False
    steps = (after - before for before, after in pairwise([0, *flows]))
    within = all(-back <= flow <= ahead for flow, ahead, back in zip(flows, offer.forward, offer.backward, strict=True))
    return within and all(
        -fall <= step <= rise for step, rise, fall in zip(steps, offer.rise, offer.fall, strict=False)
    )
