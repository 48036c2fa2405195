"""The read-only web console. It is fed by the public log alone, so it has nothing private to show."""

import asyncio
import time
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.resources import files

import grpc
import msgspec
from aiohttp import web
from grpc_health.v1 import health_pb2, health_pb2_grpc

from tieline.errors import Failure
from tieline.log import names
from tieline.market.calendar import to_datetime
from tieline.market.contracts import Contract
from tieline.market.units import HOUR_NS
from tieline.service.host import Host
from tieline.v1.auctions_pb2 import Auction, AuctionResult, Phase
from tieline_marketdata.machine import Board, Projections, is_congested
from tieline_marketdata.server import projections_of

_LEVELS = 8
_FILES = {
    "/": ("tieline_marketdata", "static/index.html", "text/html"),
    "/console.css": ("tieline_marketdata", "static/console.css", "text/css"),
    "/console.js": ("tieline_marketdata", "static/console.js", "text/javascript"),
    "/map.js": ("tieline_marketdata", "static/map.js", "text/javascript"),
    "/style.css": ("tieline.web", "style.css", "text/css"),
    "/charts.js": ("tieline.web", "charts.js", "text/javascript"),
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


class Console:
    def __init__(self, host: Host, peers: dict[str, str]) -> None:
        self._host, self._peers = host, peers
        self._answers: dict[str, bool] = {}
        self._asked = 0.0

    @asynccontextmanager
    async def serving(self, address: str, port: int) -> AsyncIterator[int]:
        app = web.Application(client_max_size=1024)
        app.add_routes([web.get("/api/market", self._market), web.get("/api/auction", self._auction)])
        app.add_routes([web.get(path, self._file) for path in _FILES])
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
        await runner.setup()
        try:
            try:
                await web.TCPSite(runner, address, port).start()
            except OSError as error:
                raise Failure(f"cannot serve the console on port {port}: {error.strerror}") from None
            yield runner.addresses[0][1]
        finally:
            await runner.cleanup()

    async def _file(self, request: web.Request) -> web.Response:
        package, name, kind = _FILES[request.path]
        return web.Response(
            body=(files(package) / name).read_bytes(), content_type=kind, charset="utf-8", headers=_HEADERS
        )

    async def _market(self, request: web.Request) -> web.Response:
        health = await self._health()
        projections, now_ns = projections_of(self._host), self._host.clock.now_ns()
        boards = {
            _key(contract): board
            for contract, board in sorted(projections.boards.items())
            if board.tape or _shows_orders(board)
        }
        board = boards.get(request.query.get("contract", "")) or _liveliest(list(boards.values()), now_ns)
        contract, market = board.contract, projections.market
        prices = _auction_prices(projections, contract) | {
            zone: t.candles[-1].close_cents for zone, t in board.tickers.items()
        }
        borders = [
            {
                "id": border.id,
                "from": border.from_zone,
                "to": border.to_zone,
                "flow": use.flow_tenths / 10,
                "capacity": (use.forward_tenths if use.flow_tenths >= 0 else use.backward_tenths) / 10,
                "state": "halted" if use.halted else "congested" if is_congested(use) else "open",
            }
            for border, use in zip(market.borders, projections.borders_at(contract.start_ns), strict=True)
        ]
        auctions = sorted(map(Auction.FromString, projections.auctions.values()), key=lambda auction: auction.closes_ns)
        return _json(
            name=market.name,
            now=f"{to_datetime(now_ns):%a %d %b %Y, %H:%M:%S %Z}",
            health=health,
            contracts=[(key, each.contract.label) for key, each in (boards or {_key(contract): board}).items()],
            contract=_key(contract),
            zones=[
                {"id": z.id, "position": z.position, "price": prices[z.id] / 100 if z.id in prices else None}
                for z in market.zones
            ],
            borders=borders,
            depth=[_depth(board, side) for side in (0, 1)],
            trades=[
                (t.id, t.at_ns // 1_000_000, t.price_cents / 100, t.tenths / 10, t.sell_zone, t.buy_zone)
                for t in reversed(board.tape)
            ],
            auctions=[
                {"id": a.id, "phase": Phase.Name(a.phase)[6:].lower(), "closesMs": a.closes_ns // 1_000_000}
                for a in auctions
            ],
        )

    async def _auction(self, request: web.Request) -> web.Response:
        content = projections_of(self._host).results.get(request.query.get("id", ""))
        if content is None:
            raise web.HTTPNotFound(text="no such published auction")
        result = AuctionResult.FromString(content)
        zone = request.query.get("zone") or result.prices[0].id
        return _json(
            startMs=result.start_ns // 1_000_000,
            prices=[
                {"id": s.id, "minutes": s.minutes, "values": [cents / 100 for cents in s.values]} for s in result.prices
            ],
            zone=zone,
            curves=[
                [(p / 100, q / 10) for p, q in zip(c.prices_cents, c.totals_tenths, strict=True)]
                for c in result.curves
                if c.zone == zone
            ],
        )

    async def _health(self) -> list[tuple[str, bool]]:
        """The machines here by their lag, and other processes by their probes, asked at most every 2 s."""
        if self._peers and time.monotonic() > self._asked + 2:
            self._asked = time.monotonic()
            self._answers = dict(
                zip(self._peers, await asyncio.gather(*map(_is_serving, self._peers.values())), strict=True)
            )
        own: dict[str, bool] = {}
        for log in self._host.logs:
            service = names.SERVICE_OF[names.kind_of(log)]
            own[service] = own.get(service, True) and self._host.lag_seconds(log) < 5
        return list((self._answers | own).items())


async def _is_serving(address: str) -> bool:
    async with grpc.aio.insecure_channel(address) as channel:
        try:
            answer = await health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(), timeout=0.5)
        except grpc.aio.AioRpcError:
            return False
    return bool(answer.status == health_pb2.HealthCheckResponse.SERVING)


def _json(**fields: object) -> web.Response:
    return web.Response(body=msgspec.json.encode(fields), content_type="application/json", headers=_HEADERS)


def _key(contract: Contract) -> str:
    return f"{contract.start_ns // 1_000_000_000}-{contract.minutes}-{contract.block:d}"


def _shows_orders(board: Board) -> bool:
    return any(buys or sells for buys, sells in board.depths.values())


def _liveliest(boards: list[Board], now_ns: int) -> Board:
    """The open contract with the most trades on its tape; failing that any, or a coming hour."""
    nothing = Board(Contract((now_ns // HOUR_NS + 2) * HOUR_NS, 60))
    return max(
        boards,
        key=lambda board: (board.contract.start_ns > now_ns, len(board.tape), len(board.tickers)),
        default=nothing,
    )


def _depth(board: Board, side: int) -> list[tuple[float, float]]:
    levels: Counter[int] = Counter()
    for sides in board.depths.values():
        levels.update(dict(sides[side]))
    return [(cents / 100, tenths / 10) for cents, tenths in sorted(levels.items(), reverse=side == 0)[:_LEVELS]]


def _auction_prices(projections: Projections, contract: Contract) -> dict[str, int]:
    """From the latest auction that covers the contract's start."""
    for name, content in reversed(projections.results.items()):
        auction = Auction.FromString(projections.auctions[name])
        if auction.start_ns <= contract.start_ns < auction.end_ns and auction.closes_ns:
            minute = (contract.start_ns - auction.start_ns) // 60_000_000_000
            return {
                series.id: series.values[minute // series.minutes]
                for series in AuctionResult.FromString(content).prices
            }
    return {}
