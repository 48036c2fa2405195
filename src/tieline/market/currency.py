"""Local currencies. A rate is the millionths of a currency that buy one euro.

A limit is rounded in the member's favour on its way into euros. A trade within the euro limit is
then within the local limit before rounding, and since that limit is whole, after rounding too.
"""

MAX_RATE_MILLIONTHS = 10**11
_MILLION = 1_000_000


def limit_in_euros(local_cents: int, rate_millionths: int, buy: bool) -> int:
    """A buyer's limit is rounded down, a seller's up."""
    scaled = local_cents * _MILLION
    return scaled // rate_millionths if buy else -(-scaled // rate_millionths)


def price_in_local(euro_cents: int, rate_millionths: int) -> int:
    """To the nearest hundredth."""
    return (euro_cents * rate_millionths + _MILLION // 2) // _MILLION
