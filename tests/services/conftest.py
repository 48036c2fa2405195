from contextlib import ExitStack

import pytest

from tieline.cli.embedded import Embedded, SimulatedMarket
from tieline.files.markets import read_market
from tieline.market.calendar import parse_time


@pytest.fixture
def start_market(tmp_path):
    """Starts the sample market, or another, on a simulated clock, with real gRPC servers."""
    with ExitStack() as stack:

        def start(at="2026-06-10T12:30+02:00", market=None, **options):
            embedded = Embedded(tmp_path / "data", market or read_market("sample"), **options)
            return stack.enter_context(SimulatedMarket(embedded, parse_time(at)))

        yield start


@pytest.fixture
def running(start_market):
    return start_market()
