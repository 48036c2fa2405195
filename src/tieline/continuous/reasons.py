"""Why an operation is refused. The numbers are those of `tieline.v1.Reason`."""

from enum import IntEnum


class Reason(IntEnum):
    DUPLICATE_ID = 1
    BAD_ID = 2
    UNKNOWN_ZONE = 3
    UNKNOWN_HUB = 4
    UNKNOWN_ORDER = 5
    UNKNOWN_BORDER = 6
    BAD_PRICE = 7
    BAD_QUANTITY = 8
    NO_SUCH_CONTRACT = 9
    CONTRACT_NOT_OPEN = 10
    CONTRACT_CLOSED = 11
    BAD_EXECUTION = 12
    BAD_VALIDITY = 13
    BAD_ICEBERG = 14
    BAD_BASKET = 15
    BAD_PERIOD = 16
    WRONG_STATE = 17
    LIMIT_REACHED = 18
    NO_EXCHANGE_RATE = 19
    MALFORMED = 20

    @property
    def text(self) -> str:
        return _TEXT[self]


_TEXT = {
    Reason.DUPLICATE_ID: "the order id was used before",
    Reason.BAD_ID: "an order id has 1 to 100 printable characters",
    Reason.UNKNOWN_ZONE: "the market has no such zone",
    Reason.UNKNOWN_HUB: "the caller has no such hub",
    Reason.UNKNOWN_ORDER: "no open order has this id",
    Reason.UNKNOWN_BORDER: "the market has no such border",
    Reason.BAD_PRICE: "prices step by 0.01 within -9,999 and 9,999 EUR/MWh",
    Reason.BAD_QUANTITY: "quantities step by 0.1 MW; an order's lies above 0, up to 1,000,000,000 MW",
    Reason.NO_SUCH_CONTRACT: "no product offered here has this start and length",
    Reason.CONTRACT_NOT_OPEN: "the contract has not opened yet",
    Reason.CONTRACT_CLOSED: "the contract has closed",
    Reason.BAD_EXECUTION: "user-defined blocks are AON, and no other order is",
    Reason.BAD_VALIDITY: "a validity lies in the future, and IOC and FOK orders have none",
    Reason.BAD_ICEBERG: "an iceberg is NON, has a peak above 0 and moves away from the market",
    Reason.BAD_BASKET: "a basket holds one or more FOK orders of one hub",
    Reason.BAD_PERIOD: "capacity is set for whole periods of the border, up to 31 days at once",
    Reason.WRONG_STATE: "the order is already in that state",
    Reason.LIMIT_REACHED: "one of the market's limits is reached",
    Reason.NO_EXCHANGE_RATE: "the hub's currency has no exchange rate yet",
    Reason.MALFORMED: "the operation lacks a field or holds an unknown value",
}
