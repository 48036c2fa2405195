"""One method for each thing that a NEMO, a TSO, an operator or the public can ask."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Self, TypeVar

import grpc
import msgspec
from google.protobuf.message import Message

from tieline.auction.case import Constraint, Orders
from tieline.client.orders import Time, modification, time_ns
from tieline.errors import BadInput, Failure
from tieline.files import documents
from tieline.files.text import decode, naming, read_bytes
from tieline.service.credentials import Caller, is_loopback, token_path
from tieline.service.wire import CHANNEL_OPTIONS, DEFAULT_PORT
from tieline.v1 import allocator_pb2, auctions_pb2, coordinator_pb2, gateway_pb2, marketdata_pb2, shard_pb2
from tieline.v1 import trading_pb2 as pb
from tieline.v1.events_pb2 import ExchangeRate

Response = TypeVar("Response", bound=Message)
ADDRESSES_FILE = "addresses.json"
"""In a data folder: where its running market listens, and whether it uses TLS."""


class Addresses(msgspec.Struct):
    address: str
    tls: bool = False
    services: dict[str, str] = {}


class Refused(Failure):
    """A call ended with an error status. UNAVAILABLE means that its outcome is unknown."""

    def __init__(self, error: grpc.RpcError, address: str) -> None:
        self.code: grpc.StatusCode = error.code()
        self.details = error.details() or ""
        unreached = self.code is grpc.StatusCode.UNAVAILABLE and "failed to connect" in self.details
        super().__init__(f"no market answers at {address}" if unreached else f"{self.code.name}: {self.details}")


class Updates(Iterator[gateway_pb2.StreamUpdatesResponse]):
    """A NEMO's open stream. After a break, open another with `after=sequence` and nothing is lost."""

    def __init__(self, stream: Any, address: str) -> None:
        self._stream, self._address = stream, address
        self.sequence = 0
        next(self)

    def __next__(self) -> gateway_pb2.StreamUpdatesResponse:
        try:
            update: gateway_pb2.StreamUpdatesResponse = next(self._stream)
        except grpc.RpcError as error:
            if error.code() is grpc.StatusCode.CANCELLED:
                raise StopIteration from None
            raise Refused(error, self._address) from None
        self.sequence = update.sequence
        return update

    def up_to(self, sequence: int) -> Iterator[gateway_pb2.StreamUpdatesResponse]:
        while self.sequence < sequence:
            yield next(self)

    def close(self) -> None:
        self._stream.cancel()


class Client:
    def __init__(
        self,
        address: str = f"127.0.0.1:{DEFAULT_PORT}",
        token: str | None = None,
        *,
        ca: Path | None = None,
        certificate: Path | None = None,
        tls: bool | None = None,
        services: Mapping[str, str] | None = None,
        timeout: float = 90.0,
    ) -> None:
        """TLS is used beyond loopback and wherever a `ca` is given, unless `tls` says otherwise.

        `certificate` is a `.pem` with its `.key` beside it. `services` gives other addresses for
        gateway, shard, allocator, coordinator or marketdata, where those run apart.
        """
        self._address, self._services, self._timeout, self._tls = address, dict(services or {}), timeout, tls
        self._metadata = (("authorization", f"Bearer {token}"),) if token else ()
        self._ca, self._certificate = ca, certificate
        self._channels: dict[str, grpc.Channel] = {}
        self._methods: dict[str, Any] = {}

    @classmethod
    def local(cls, data: str | Path, caller: str | None = None) -> Self:
        """For the market that runs on a data folder, as `nemo:NAME`, `tso:NAME`, `operator` or the public."""
        data, token = Path(data), None
        if not (data / ADDRESSES_FILE).exists():
            raise Failure(f"no market has run on {data}; start one with `tieline up --data {data}`")
        found = documents.read_json(data / ADDRESSES_FILE, Addresses)
        credentials, certificate = data / "credentials", None
        parsed = Caller.parse("operator:operator" if caller == "operator" else caller or "")
        if caller is not None:
            if parsed is None or not token_path(credentials, parsed).exists():
                known = ", ".join(sorted(path.stem.replace("-", ":", 1) for path in credentials.glob("tokens/*.token")))
                raise BadInput(f"{data} has no token for {caller!r}; it has {known}")
            token = decode(read_bytes(token_path(credentials, parsed))).strip()
            certificate = next(credentials.glob(f"clients/{parsed.file_name}.pem"), None)
        services = {
            name.partition("@")[0]: at for name, at in found.services.items() if name.partition("@")[2] in ("", caller)
        }
        ca = credentials / "ca.pem" if found.tls else None
        return cls(found.address, token, ca=ca, certificate=certificate if ca else None, services=services)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        for channel in self._channels.values():
            channel.close()

    def _where(self, service: str) -> str:
        return self._services.get(service.lower(), self._address)

    def _channel(self, address: str) -> grpc.Channel:
        if address not in self._channels:
            options = [
                *CHANNEL_OPTIONS,
                ("grpc.initial_reconnect_backoff_ms", 100),
                ("grpc.max_reconnect_backoff_ms", 500),
            ]
            remote = not is_loopback(address.rpartition(":")[0].strip("[]"))
            if self._tls or (self._tls is None and (self._ca or remote)):
                key = self._certificate and self._certificate.with_suffix(".key")
                credentials = grpc.ssl_channel_credentials(*(_pem(path) for path in (self._ca, key, self._certificate)))
                self._channels[address] = grpc.secure_channel(address, credentials, options)
            else:
                self._channels[address] = grpc.insecure_channel(address, options)
        return self._channels[address]

    def _call(self, service: str, request: Message, response: type[Response]) -> Response:
        name = request.DESCRIPTOR.name.removesuffix("Request")
        if name not in self._methods:
            path, channel = f"/tieline.v1.{service}Service/{name}", self._channel(self._where(service))
            self._methods[name] = channel.unary_unary(path, type(request).SerializeToString, response.FromString)
        try:
            answer: Response = self._methods[name](request, timeout=self._timeout, metadata=self._metadata)
        except grpc.RpcError as error:
            raise Refused(error, self._where(service)) from None
        return answer

    # NEMOs

    def operate(self, operations: Iterable[pb.Operation]) -> list[pb.Answer]:
        """Runs a batch. An answer with a `reason` is a refusal."""
        request = gateway_pb2.OperateRequest(operations=operations)
        return list(self._call("Gateway", request, gateway_pb2.OperateResponse).answers)

    def submit(self, hub: str, order: pb.Order) -> pb.Answer:
        return self.operate([pb.Operation(hub=hub, submit=order)])[0]

    def modify(self, hub: str, id: str, *, price: float | None = None, quantity: float | None = None) -> pb.Answer:
        return self.operate([pb.Operation(hub=hub, modify=modification(id, price, quantity))])[0]

    def cancel(self, hub: str, id: str) -> pb.Answer:
        return self.operate([pb.Operation(hub=hub, cancel=id)])[0]

    def view(self, hub: str, contract: pb.Contract) -> pb.Answer:
        return self.operate([pb.Operation(hub=hub, view=contract)])[0]

    def updates(self, after: int | None = None, *, cancel_on_disconnect: Iterable[str] = ()) -> Updates:
        """Reports, view deltas and awards after a sequence number: 0 for all, None for those from now on."""
        request, address = (
            gateway_pb2.StreamUpdatesRequest(after=after, cancel_on_disconnect=cancel_on_disconnect),
            self._where("Gateway"),
        )
        read, write = (
            gateway_pb2.StreamUpdatesResponse.FromString,
            gateway_pb2.StreamUpdatesRequest.SerializeToString,
        )
        method = self._channel(address).unary_stream("/tieline.v1.GatewayService/StreamUpdates", write, read)
        return Updates(method(request, metadata=self._metadata), address)

    def hubs(self) -> gateway_pb2.ListHubsResponse:
        return self._call("Gateway", gateway_pb2.ListHubsRequest(), gateway_pb2.ListHubsResponse)

    def orders(self, zone: str, hub: str = "") -> list[pb.OpenOrder]:
        found: list[pb.OpenOrder] = []
        request = shard_pb2.ListOrdersRequest(zone=zone, hub=hub)
        while True:
            page = self._call("Shard", request, shard_pb2.ListOrdersResponse)
            found += page.orders
            request.page_token = page.next_page_token
            if not request.page_token:
                return found

    def bid(
        self,
        auction: str,
        orders: Orders | None = None,
        *,
        hub: str = "",
        withdraw: Iterable[str] = (),
        withdraw_all: bool = False,
    ) -> None:
        content = msgspec.json.encode(orders or Orders())
        bids = auctions_pb2.Bids(
            auction=auction, hub=hub, orders_json=content, withdraw=withdraw, withdraw_all=withdraw_all
        )
        self._call("Gateway", gateway_pb2.SubmitBidsRequest(bids=bids), gateway_pb2.SubmitBidsResponse)

    def award(self, auction: str) -> auctions_pb2.Award:
        return self._call("Gateway", gateway_pb2.GetAwardRequest(auction=auction), gateway_pb2.GetAwardResponse).award

    # TSOs

    def set_capacity(self, capacities: Iterable[pb.Capacity]) -> list[str]:
        """Gives the ids of the trades that the new room allowed."""
        request = allocator_pb2.SetCapacityRequest(capacities=capacities)
        return list(self._call("Allocator", request, allocator_pb2.SetCapacityResponse).trade_ids)

    def set_halted(self, border: str, halted: bool) -> list[str]:
        request = allocator_pb2.SetHaltRequest(halt=pb.Halt(border=border, halted=halted))
        return list(self._call("Allocator", request, allocator_pb2.SetHaltResponse).trade_ids)

    def ledger(self, start: Time, end: Time, borders: Iterable[str] = ()) -> list[pb.BorderUse]:
        request = allocator_pb2.GetLedgerRequest(borders=borders, start_ns=time_ns(start), end_ns=time_ns(end))
        return list(self._call("Allocator", request, allocator_pb2.GetLedgerResponse).periods)

    def set_constraints(self, auction: str, region: str, constraints: list[Constraint]) -> None:
        message = auctions_pb2.Constraints(
            auction=auction, region=region, constraints_json=msgspec.json.encode(constraints)
        )
        self._call(
            "Coordinator",
            coordinator_pb2.SubmitConstraintsRequest(constraints=message),
            coordinator_pb2.SubmitConstraintsResponse,
        )

    # Operators

    def decide(self, decision: auctions_pb2.Decision) -> None:
        self._call("Coordinator", coordinator_pb2.DecideRequest(decision=decision), coordinator_pb2.DecideResponse)

    def set_exchange_rate(self, currency: str, to_the_euro: float) -> None:
        if not 0 < to_the_euro < 1e9:
            raise BadInput(f"rate: {to_the_euro} is not above 0")
        request = coordinator_pb2.SetExchangeRateRequest(
            rate=ExchangeRate(currency=currency, millionths=round(to_the_euro * 1e6))
        )
        self._call("Coordinator", request, coordinator_pb2.SetExchangeRateResponse)

    # Anyone

    def contracts(self, zone: str) -> list[shard_pb2.ContractListing]:
        return list(
            self._call("Shard", shard_pb2.ListContractsRequest(zone=zone), shard_pb2.ListContractsResponse).contracts
        )

    def auctions(self) -> list[auctions_pb2.Auction]:
        return list(
            self._call(
                "Coordinator", coordinator_pb2.ListAuctionsRequest(), coordinator_pb2.ListAuctionsResponse
            ).auctions
        )

    def auction_result(self, auction: str) -> auctions_pb2.AuctionResult:
        return self._call(
            "Coordinator",
            coordinator_pb2.GetResultRequest(auction=auction),
            coordinator_pb2.GetResultResponse,
        ).result

    def tickers(self, zone: str) -> list[marketdata_pb2.Ticker]:
        return list(
            self._call(
                "MarketData", marketdata_pb2.ListTickersRequest(zone=zone), marketdata_pb2.ListTickersResponse
            ).tickers
        )

    def flows(self, at: Time) -> marketdata_pb2.ListFlowsResponse:
        return self._call(
            "MarketData", marketdata_pb2.ListFlowsRequest(at_ns=time_ns(at)), marketdata_pb2.ListFlowsResponse
        )


def _pem(path: Path | None) -> bytes | None:
    with naming(path):
        return None if path is None else read_bytes(path)
