"""A small typed client for a running market.

from tieline.client import Client, order

with Client.local(".tieline", "nemo:aurora") as aurora:
    answer = aurora.submit("aurora-DE", order("b1", "buy", "2026-06-10T18:00+02:00", 60, 80.5, 10))
"""

from tieline.client.calls import Client, Refused, Updates
from tieline.client.orders import capacity, contract, order

__all__ = ["Client", "Refused", "Updates", "capacity", "contract", "order"]
