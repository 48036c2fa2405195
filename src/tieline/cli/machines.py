"""Which machine folds which log, and which service stands before it."""

from typing import TYPE_CHECKING

from tieline.auction.deadline import Deadline
from tieline.log import names
from tieline.log.names import SERVICE_OF, ServiceName
from tieline.log.runner import Machine
from tieline.market.declaration import Market
from tieline.v1.events_pb2 import Solution

if TYPE_CHECKING:
    from tieline.service.host import Host
    from tieline.service.rpc import Service


def machine_for(log: str, market: Market) -> Machine:
    match SERVICE_OF[names.kind_of(log)]:
        case "gateway":
            from tieline_gateway.machine import Gateway

            return Gateway(names.owner_of(log), market)
        case "shard":
            from tieline_shard.machine import Shard

            return Shard(names.owner_of(log), market)
        case "allocator":
            from tieline_allocator.machine import Allocator

            return Allocator(market)
        case "coordinator":
            from tieline_coordinator.machine import Coordinator

            return Coordinator(market)
        case "marketdata":
            from tieline_marketdata.machine import Projections

            return Projections(market)


def services_for(host: "Host") -> "list[Service]":
    from tieline_allocator.server import AllocatorService
    from tieline_coordinator.server import CoordinatorService
    from tieline_gateway.server import GatewayService
    from tieline_marketdata.server import MarketDataService
    from tieline_shard.server import ShardService

    classes: dict[ServiceName, type[Service]] = {
        "gateway": GatewayService,
        "shard": ShardService,
        "allocator": AllocatorService,
        "coordinator": CoordinatorService,
        "marketdata": MarketDataService,
    }
    return [classes[name](host) for name in dict.fromkeys(SERVICE_OF[names.kind_of(log)] for log in host.logs)]


def solve_again(machine: Machine, name: str) -> Solution | None:
    from tieline_coordinator.auctions import SOLVING
    from tieline_coordinator.machine import Coordinator

    if not isinstance(machine, Coordinator) or name not in machine.auctions or machine.auctions[name].phase != SOLVING:
        return None
    auction = machine.auctions[name]
    from tieline_coordinator.solving import solve

    return solve(auction, machine.market, Deadline.of(auction.time_limit_seconds))
