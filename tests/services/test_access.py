import subprocess

import grpc
import pytest
from google.protobuf.message_factory import GetMessageClass
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

from support import market_up
from tieline.client import Client, Refused, capacity, contract, order
from tieline.service.rpc import Endpoint
from tieline.v1 import allocator_pb2, coordinator_pb2, gateway_pb2, marketdata_pb2, shard_pb2
from tieline.v1.trading_pb2 import REASON_UNKNOWN_HUB, REASON_UNKNOWN_ORDER

START = "2026-06-10T18:00+02:00"
Code = grpc.StatusCode
CALLERS = {"nemo": "nemo:cirrus", "tso": "tso:northgrid", "operator": "operator"}
METHODS = {
    method.name: method
    for module in (gateway_pb2, shard_pb2, allocator_pb2, coordinator_pb2, marketdata_pb2)
    for service in module.DESCRIPTOR.services_by_name.values()
    for method in service.methods
}
SECRET = "aurora-secret"

# For each RPC: the roles that may call it, a request that names what belongs to others, and how that ends.
ANYONE = ("public", *CALLERS)
RPCS = {
    "Operate": (
        ["nemo"],
        {"operations": [{"hub": "aurora-FR", "cancel": SECRET}, {"hub": "cirrus-FR", "cancel": SECRET}]},
        Code.OK,
    ),
    "StreamUpdates": (["nemo"], {"after": 0, "cancel_on_disconnect": ["aurora-FR"]}, Code.PERMISSION_DENIED),
    "SubmitBids": (
        ["nemo"],
        {"bids": {"auction": "IDA1-2026-06-11", "hub": "aurora-FR", "withdraw_all": True}},
        Code.PERMISSION_DENIED,
    ),
    "GetAward": (["nemo"], {"auction": "IDA1-2026-06-11"}, Code.NOT_FOUND),
    "ListHubs": (["nemo"], {}, Code.OK),
    "ListOrders": (["nemo", "operator"], {"zone": "FR", "hub": "aurora-FR"}, Code.PERMISSION_DENIED),
    "GetBook": (["nemo", "operator"], {"zone": "BE", "contract": contract(START, 60)}, Code.PERMISSION_DENIED),
    "ListContracts": (ANYONE, {"zone": "FR"}, Code.OK),
    "SetCapacity": (["tso"], {"capacities": [capacity("DE-FR", START, 60, 0, 0)]}, Code.PERMISSION_DENIED),
    "SetHalt": (["tso", "operator"], {"halt": {"border": "DE-FR", "halted": True}}, Code.PERMISSION_DENIED),
    "GetLedger": (["tso", "operator"], {"borders": ["DE-FR"]}, Code.PERMISSION_DENIED),
    "ListAuctions": (ANYONE, {}, Code.OK),
    "GetResult": (ANYONE, {"auction": "IDA1-2026-06-11"}, Code.NOT_FOUND),
    "SubmitConstraints": (
        ["tso"],
        {"constraints": {"auction": "IDA1-2026-06-11", "region": "West"}},
        Code.PERMISSION_DENIED,
    ),
    "Decide": (["operator"], {}, Code.INVALID_ARGUMENT),
    "SetExchangeRate": (["operator"], {}, Code.INVALID_ARGUMENT),
    "ListTickers": (ANYONE, {"zone": "FR"}, Code.OK),
    "ListFlows": (ANYONE, {}, Code.OK),
}


def call(running, name, token):
    method, metadata = METHODS[name], [("authorization", f"Bearer {token}")] if token else []
    path, request = (
        f"/{method.containing_service.full_name}/{name}",
        GetMessageClass(method.input_type)(**RPCS[name][1]),
    )
    with grpc.insecure_channel(f"127.0.0.1:{running.process.port}") as channel:
        try:
            return Code.OK, next(channel.unary_stream(path)(request.SerializeToString(), metadata=metadata))
        except grpc.RpcError as error:
            return error.code(), error.details().encode()


def test_every_rpc_that_the_server_offers_is_covered(running):
    with grpc.insecure_channel(f"127.0.0.1:{running.process.port}") as channel:
        reflected = ProtoReflectionDescriptorDatabase(channel)
        services = [name for name in reflected.get_services() if name.startswith("tieline")]
        files = [reflected.FindFileContainingSymbol(name) for name in services]
        assert sorted(method.name for file in files for service in file.service for method in service.method) == sorted(
            RPCS
        )
        for name in ("", *services):
            answer = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(service=name))
            assert answer.status == health_pb2.HealthCheckResponse.SERVING


def test_every_rpc_without_credentials_with_the_wrong_role_and_with_anothers_ids(running, tmp_path):
    aurora, cirrus = running.client("nemo:aurora"), running.client("nemo:cirrus")
    aurora.submit("aurora-FR", order(SECRET, "sell", START, 60, 50, 10))
    cirrus.submit("cirrus-FR", order("mine", "buy", START, 60, 50, 4))
    tokens = {
        role: next((tmp_path / "data/credentials/tokens").glob(f"{name.replace(':', '-')}*")).read_text()
        for role, name in CALLERS.items()
    }
    for name, (roles, _, ending) in RPCS.items():
        assert call(running, name, "made-up")[0] is Code.UNAUTHENTICATED, name
        assert (call(running, name, None)[0] is Code.UNAUTHENTICATED) == ("public" not in roles), name
        for role in tokens.keys() - roles:
            assert call(running, name, tokens[role]) == (
                Code.PERMISSION_DENIED,
                f"this call needs the role {' or '.join(roles)}".encode(),
            )
        code, content = call(running, name, tokens.get(roles[0]))
        assert code is ending and SECRET.encode() not in content, name

    assert [cirrus.cancel(hub, SECRET).reason for hub in ("aurora-FR", "cirrus-FR")] == [
        REASON_UNKNOWN_HUB,
        REASON_UNKNOWN_ORDER,
    ]
    assert [each.order.quantity_tenths for each in aurora.orders("FR")] == [60] and cirrus.orders("FR") == []
    told = b"".join(update.SerializeToString() for update in cirrus.updates(0).up_to(cirrus.hubs().sequence))
    assert b"mine" in told and b"aurora" not in told


def test_tls_and_tokens(start_market, tmp_path):
    running = start_market(tls="on")
    assert running.client("nemo:aurora").hubs().hubs
    with Client(f"127.0.0.1:{running.process.port}") as plain, pytest.raises(Refused):
        plain.auctions()


def test_mutual_tls(start_market, tmp_path):
    address, folder = f"127.0.0.1:{start_market(tls='mutual').process.port}", tmp_path / "data/credentials"
    with Client(address, ca=folder / "ca.pem", certificate=folder / "clients/nemo-cirrus.pem") as cirrus:
        assert [hub.id for hub in cirrus.hubs().hubs] == ["cirrus-DE", "cirrus-FR"]
    with Client(address, ca=folder / "ca.pem") as stranger, pytest.raises(Refused):
        stranger.auctions()


def test_nothing_listens_beyond_loopback_without_tls_unless_told_to(tmp_path):
    hosts = [
        ("127.0.0.1", "auto"),
        ("::1", "auto"),
        ("0.0.0.0", "auto"),
        ("market.example", "auto"),
        ("0.0.0.0", "off"),
    ]
    assert [Endpoint(tmp_path, host, tls=tls).secure for host, tls in hosts] == [False, False, True, True, False]


def test_secrets_stay_out_of_logs_which_carry_the_order_id(tmp_path):
    with market_up(tmp_path, "--verbose", "--at", "2026-06-10T12:30", stderr=subprocess.PIPE) as process:
        with Client.local(tmp_path, "nemo:aurora") as aurora:
            aurora.submit("aurora-FR", order("line\nbreak", "sell", START, 60, 50, 1))
        process.terminate()
        journal = process.stderr.read()
    assert '"order_id": "line\\nbreak", "reason": "BAD_ID"' in journal
    stored = journal.encode() + b"".join(path.read_bytes() for path in (tmp_path / "log").iterdir())
    for path in [*tmp_path.glob("credentials/tokens/*"), *tmp_path.glob("credentials/*.key")]:
        assert path.read_bytes() not in stored and path.stat().st_mode & 0o077 == 0
