"""The gRPC server around services: authentication, roles, errors, health and reflection."""

import logging
import re
import time
from collections.abc import AsyncIterator, Callable
from contextlib import aclosing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal, NoReturn, TypeVar

import grpc
from google.protobuf.descriptor import MethodDescriptor, ServiceDescriptor
from google.protobuf.message_factory import GetMessageClass
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from tieline.errors import BadInput, Failure
from tieline.files.text import naming, read_bytes
from tieline.service import metrics
from tieline.service.credentials import ANYONE, Caller, Role, digest, is_loopback, read_callers
from tieline.service.host import Busy, Host
from tieline.service.wire import CHANNEL_OPTIONS

Tls = Literal["auto", "on", "mutual", "off"]
LIVENESS = "liveness"
"""A health name that is SERVING while the process runs. All others wait until it has caught up."""

Method = TypeVar("Method", bound=Callable[..., Any])
_Context = grpc.aio.ServicerContext[Any, Any]
_logger = logging.getLogger("tieline.rpc")


class Denied(Exception):
    """The caller may not do this."""


class NotFound(Exception):
    """The request names something that is not there."""


class _Unknown(Exception):
    """The caller has not shown who it is."""


_CODES = (
    (_Unknown, grpc.StatusCode.UNAUTHENTICATED),
    (Denied, grpc.StatusCode.PERMISSION_DENIED),
    (NotFound, grpc.StatusCode.NOT_FOUND),
    (BadInput, grpc.StatusCode.INVALID_ARGUMENT),
    (Busy, grpc.StatusCode.RESOURCE_EXHAUSTED),
    (Failure, grpc.StatusCode.UNAVAILABLE),
)


def allow(*roles: Role) -> Callable[[Method], Method]:
    """Says who may call a method. A server refuses to start with a method that does not say."""

    def mark(method: Method) -> Method:
        method.roles = roles  # type: ignore[attr-defined]
        return method

    return mark


class Service:
    """Has a method `(request, caller)` for each RPC of its descriptor, named in snake case."""

    descriptor: ClassVar[ServiceDescriptor]

    def __init__(self, host: Host) -> None:
        self.host = host

    def stop(self) -> None:
        """Ends whatever work of its own the service has under way."""


@dataclass(frozen=True)
class Endpoint:
    credentials: Path
    host: str = "127.0.0.1"
    port: int = 0
    tls: Tls = "auto"
    """`auto` is TLS everywhere but on loopback. Only `off` listens further without it."""
    probe_port: int | None = None
    """Serves health alone, without TLS, because Kubernetes' gRPC probes cannot speak it."""

    @property
    def secure(self) -> bool:
        return self.tls in ("on", "mutual") or (self.tls == "auto" and not is_loopback(self.host))


class Server:
    def __init__(self, endpoint: Endpoint, services: list[Service]) -> None:
        self._endpoint, self._services = endpoint, services
        self._callers = read_callers(endpoint.credentials)
        self._health = health.aio.HealthServicer()
        self._names = [service.descriptor.full_name for service in services]
        self._servers: list[grpc.aio.Server] = []
        self.port = 0

    async def start(self) -> None:
        await self.set_serving(False)
        await self._health.set(LIVENESS, health_pb2.HealthCheckResponse.SERVING)
        server, self.port = self._bind(self._endpoint.port, self._endpoint.secure)
        for service in self._services:
            handlers = {method.name: self._handler(service, method) for method in service.descriptor.methods}
            server.add_generic_rpc_handlers(
                [grpc.method_handlers_generic_handler(service.descriptor.full_name, handlers)]
            )
        reflection.enable_server_reflection([*self._names, health.SERVICE_NAME, reflection.SERVICE_NAME], server)
        if self._endpoint.probe_port is not None:
            self._bind(self._endpoint.probe_port, False)
        for each in self._servers:
            await each.start()

    def _bind(self, port: int, secure: bool) -> tuple[grpc.aio.Server, int]:
        server = grpc.aio.server(options=[*CHANNEL_OPTIONS, ("grpc.so_reuseport", 0)])
        health_pb2_grpc.add_HealthServicer_to_server(self._health, server)
        host = self._endpoint.host
        address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        try:
            bound = (
                server.add_secure_port(address, self._certificates()) if secure else server.add_insecure_port(address)
            )
        except RuntimeError:
            raise Failure(f"cannot listen on {address}: is the port in use?") from None
        self._servers.append(server)
        return server, bound

    def _certificates(self) -> grpc.ServerCredentials:
        def pem(name: str) -> bytes:
            with naming(self._endpoint.credentials / name):
                return read_bytes(self._endpoint.credentials / name)

        mutual = self._endpoint.tls == "mutual"
        return grpc.ssl_server_credentials(
            [(pem("server.key"), pem("server.pem"))], pem("ca.pem") if mutual else None, mutual
        )

    async def set_serving(self, serving: bool) -> None:
        statuses = health_pb2.HealthCheckResponse
        for name in ("", *self._names):
            await self._health.set(name, statuses.SERVING if serving else statuses.NOT_SERVING)

    async def stop(self, grace_seconds: float = 2.0) -> None:
        await self.set_serving(False)
        for server in self._servers:
            await server.stop(grace_seconds)
        for service in self._services:
            service.stop()

    def _caller(self, context: _Context) -> Caller:
        for key, value in context.invocation_metadata() or ():
            if key == "authorization" and isinstance(value, str):
                caller = self._callers.get(digest(value.removeprefix("Bearer ")))
                if caller is None:
                    raise _Unknown("this token is not known")
                return caller
        certified = context.auth_context().get("x509_common_name", ()) if self._endpoint.tls == "mutual" else ()
        return next(filter(None, (Caller.parse(name.decode(errors="replace")) for name in certified)), ANYONE)

    def _admit(self, service: Service, roles: tuple[Role, ...], context: _Context) -> Caller:
        caller = self._caller(context)
        if caller.role not in roles and Role.PUBLIC not in roles:
            if caller is ANYONE:
                raise _Unknown("this call needs a token or a client certificate")
            raise Denied(f"this call needs the role {' or '.join(roles)}")
        if not service.host.ready.is_set():
            raise Failure("the service is still catching up with its log")
        return caller

    def _handler(self, service: Service, method: MethodDescriptor) -> "grpc.RpcMethodHandler[Any, Any]":
        work = getattr(service, re.sub(r"(?<!^)(?=[A-Z])", "_", method.name).lower())
        roles, succeeded, seconds = (
            work.roles,
            metrics.RPCS.labels(method.name, "OK"),
            metrics.RPC_SECONDS.labels(method.name),
        )

        async def unary(request: Any, context: _Context) -> Any:
            started = time.perf_counter()
            try:
                response = await work(request, self._admit(service, roles, context))
            except Exception as error:
                await _abort(context, method.name, error)
            succeeded.inc()
            seconds.observe(time.perf_counter() - started)
            return response

        async def streaming(request: Any, context: _Context) -> AsyncIterator[Any]:
            try:
                async with aclosing(work(request, self._admit(service, roles, context))) as responses:
                    async for response in responses:
                        yield response
            except Exception as error:
                await _abort(context, method.name, error)

        read, write = (
            GetMessageClass(method.input_type).FromString,
            GetMessageClass(method.output_type).SerializeToString,
        )
        if method.server_streaming:
            return grpc.unary_stream_rpc_method_handler(streaming, read, write)
        return grpc.unary_unary_rpc_method_handler(unary, read, write)


async def _abort(context: _Context, method: str, error: Exception) -> NoReturn:
    code = next((code for kind, code in _CODES if isinstance(error, kind)), grpc.StatusCode.INTERNAL)
    metrics.RPCS.labels(method, code.name).inc()
    if code is grpc.StatusCode.INTERNAL:
        _logger.error("%s failed", method, exc_info=error)
    await context.abort(code, "an internal error" if code is grpc.StatusCode.INTERNAL else str(error)[:1000])
