from datetime import date

import pytest

from tieline.continuous import orders
from tieline.continuous.reasons import Reason
from tieline.continuous.times import TimeReader
from tieline.market.calendar import market_text, parse_time
from tieline.market.contracts import Contract, day_contracts, opening_ns
from tieline.market.declaration import Market
from tieline.market.topology import PredefinedBlock, Zone
from tieline.v1 import trading_pb2 as pb

MARKET = Market((Zone("A"),))


@pytest.mark.parametrize(("day", "hours"), [(date(2026, 3, 29), 23), (date(2026, 6, 10), 24), (date(2026, 10, 25), 25)])
def test_products_follow_daylight_saving_time(day, hours):
    assert [len(day_contracts(MARKET, [minutes], day)) for minutes in (60, 30, 15)] == [hours, 2 * hours, 4 * hours]


def test_a_block_over_midnight_opens_with_its_last_contract():
    block = Contract(parse_time("2026-06-10T23:00+02:00"), 120, True)
    assert market_text(opening_ns(MARKET, [60, "block"], block)) == "2026-06-10T15:00+02:00"


def test_a_predefined_block_is_an_hour_longer_when_the_clocks_go_back():
    market = Market((Zone("A"),), predefined_blocks=(PredefinedBlock("00:00", "06:00"),))
    assert [contract.minutes for contract in day_contracts(market, [], date(2026, 10, 25))] == [420]


@pytest.mark.parametrize(
    "text", ["2026-06-10T08:00:01.021600+02:00", "2026-06-10T08:00:01.000001Z", "2026-06-10T08:00:01.5-01:00"]
)
def test_the_quick_time_reader_agrees_with_the_full_one(text):
    assert TimeReader().read("at", text) == parse_time(text)


def test_the_cores_constants_are_the_protocols():
    assert {f"REASON_{reason.name}": reason.value for reason in Reason} == dict(pb.Reason.items()[1:])
    assert all(reason.text for reason in Reason)
    for name, value in [*pb.Change.items()[1:], *pb.Execution.items()[1:]]:
        assert getattr(orders, name.partition("_")[2]) == value
