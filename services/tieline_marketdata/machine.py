"""The projections, as a machine folded over the public log. Faust and the embedded market both run it."""

import msgspec

from tieline.continuous.views import Levels
from tieline.log.runner import Machine, Outputs, UnknownEvent
from tieline.market.contracts import Contract
from tieline.market.declaration import Market
from tieline.market.units import DAY_NS
from tieline.service.messages import border_use, contract_of, levels_of
from tieline.service.public_ledger import PublicLedger, SavedAccounts, load_accounts, save_accounts
from tieline.v1.auctions_pb2 import Auction
from tieline.v1.events_pb2 import Event
from tieline.v1.trading_pb2 import BorderUse, Trade
from tieline_marketdata.tickers import Ticker

TAPE_LENGTH = 30


class Print(msgspec.Struct, array_like=True, gc=False):
    """A trade on a contract's tape."""

    id: str
    at_ns: int
    price_cents: int
    tenths: int
    sell_zone: str
    buy_zone: str


class Board(msgspec.Struct, array_like=True):
    """All that is public of one contract."""

    contract: Contract
    tickers: dict[str, Ticker] = {}
    tape: list[Print] = []
    depths: dict[str, tuple[Levels, Levels]] = {}
    """By the zone that holds the book; the shared book has the empty name."""


class _State(msgspec.Struct, array_like=True):
    boards: list[Board]
    accounts: SavedAccounts
    reserved: dict[str, tuple[int, int]]
    auctions: dict[str, bytes]
    results: dict[str, bytes]
    day: int


class Projections(Machine):
    def __init__(self, market: Market) -> None:
        self.market = market
        self.boards: dict[Contract, Board] = {}
        self.ledger = PublicLedger(market)
        self.auctions: dict[str, bytes] = {}
        self.results: dict[str, bytes] = {}
        self.changed: list[Ticker] = []
        """The tickers that the latest record changed."""
        self._day = 0

    def apply(self, events: list[Event], out: Outputs) -> None:
        self.changed = []
        if self.now_ns // DAY_NS > self._day:
            self._day = self.now_ns // DAY_NS
            self._forget((self._day - 1) * DAY_NS)
        for event in events:
            kind = event.WhichOneof("kind")
            self.ledger.apply(event, kind)
            if kind == "trade":
                self._trade(event.trade)
            elif kind == "depth":
                self._board(contract_of(event.depth.contract)).depths[event.depth.zone] = levels_of(event.depth.levels)
            elif kind == "auction":
                self.auctions[event.auction.id] = event.auction.SerializeToString()
            elif kind == "auction_result":
                self.results[event.auction_result.auction] = event.auction_result.SerializeToString()
            elif kind not in ("capacity", "halt", "reservation", "booking"):
                raise UnknownEvent(kind)

    def _board(self, contract: Contract) -> Board:
        return self.boards.get(contract) or self.boards.setdefault(contract, Board(contract))

    def _trade(self, trade: Trade) -> None:
        board = self._board(contract_of(trade.contract))
        done = Print(trade.id, self.now_ns, trade.price_cents, trade.quantity_tenths, trade.sell_zone, trade.buy_zone)
        board.tape = [*board.tape[1 - TAPE_LENGTH :], done]
        for zone in dict.fromkeys((done.sell_zone, done.buy_zone)):
            ticker = board.tickers.get(zone) or board.tickers.setdefault(zone, Ticker(zone, board.contract))
            ticker.add(self.now_ns, done.price_cents, done.tenths)
            self.changed.append(ticker)

    def _forget(self, before_ns: int) -> None:
        self.boards = {contract: board for contract, board in self.boards.items() if contract.end_ns > before_ns}
        self.auctions = {
            name: saved for name, saved in self.auctions.items() if Auction.FromString(saved).end_ns > before_ns
        }
        self.results = {name: saved for name, saved in self.results.items() if name in self.auctions}
        for account in self.ledger.accounts.values():
            account.forget(before_ns)

    def borders_at(self, at_ns: int) -> list[BorderUse]:
        reserved = self.ledger.is_reserved(at_ns, at_ns + 1)
        uses = [border_use(account, at_ns // account.period_ns) for account in self.ledger.accounts.values()]
        for use in uses:
            use.halted |= reserved
        return uses

    def save(self) -> bytes:
        accounts = save_accounts(self.ledger.accounts.values())
        return msgspec.msgpack.encode(
            _State(
                list(self.boards.values()),
                accounts,
                self.ledger.reserved,
                self.auctions,
                self.results,
                self._day,
            )
        )

    def load(self, state: bytes) -> None:
        saved = msgspec.msgpack.decode(state, type=_State)
        self.boards = {board.contract: board for board in saved.boards}
        self.ledger.reserved, self.auctions, self.results, self._day = (
            saved.reserved,
            saved.auctions,
            saved.results,
            saved.day,
        )
        load_accounts(self.ledger.accounts.values(), saved.accounts)


def is_congested(use: BorderUse) -> bool:
    """It carries a flow, and has no room for more in that direction."""
    capacity = use.forward_tenths if use.flow_tenths > 0 else use.backward_tenths
    return use.flow_tenths != 0 and abs(use.flow_tenths) >= capacity
