"""The settings of a service that runs on its own: a TOML file, overruled by the environment."""

import os
from pathlib import Path
from typing import Annotated, Literal

import msgspec

from tieline.errors import BadInput
from tieline.files import documents
from tieline.files.markets import read_document
from tieline.files.text import naming

Port = Annotated[int, msgspec.Meta(ge=0, le=65535)]
_PREFIX = "TIELINE_"
_KAFKA_PREFIX = "TIELINE_KAFKA_"


class Settings(msgspec.Struct, forbid_unknown_fields=True, kw_only=True):
    """Each field is also read from TIELINE_ and its name in capitals. Lists are then comma-separated."""

    brokers: str = "127.0.0.1:9092"
    topic_prefix: Annotated[str, msgspec.Meta(pattern=r"\A[A-Za-z0-9-]{1,50}\Z")] = "tieline"
    kafka: dict[str, str] = {}
    """librdkafka's properties. TIELINE_KAFKA_SASL_PASSWORD sets `sasl.password`."""
    credentials: str = "credentials"
    host: str = "127.0.0.1"
    port: Port = 7750
    tls: Literal["auto", "on", "mutual", "off"] = "auto"
    probe_port: Port | None = None
    http_host: str = "127.0.0.1"
    metrics_port: Port | None = None
    console_port: Port | None = None
    zones: list[str] = []
    """A shard's zones; none means all."""
    nemos: list[str] = []
    """A gateway's NEMOs; none means all."""
    peers: list[str] = []
    """For the console: NAME=HOST:PORT of each service's probe port."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    def __repr__(self) -> str:
        return "Settings(...)"  # it may hold secrets


def kafka_properties() -> dict[str, str]:
    pairs = (
        (key.removeprefix(_KAFKA_PREFIX), value) for key, value in os.environ.items() if key.startswith(_KAFKA_PREFIX)
    )
    return {key.lower().replace("_", "."): value for key, value in pairs}


def read_settings(path: Path | None) -> Settings:
    with naming(path or "settings"):
        document = read_document(path) if path else {}
        settings = documents.convert(document, Settings)
    for field in msgspec.structs.fields(Settings):
        variable = _PREFIX + field.name.upper()
        if (text := os.environ.get(variable)) is not None and field.name != "kafka":
            value = [part.strip() for part in text.split(",") if part.strip()] if field.type == list[str] else text
            try:
                setattr(
                    settings,
                    field.name,
                    getattr(msgspec.convert({field.name: value}, Settings, strict=False), field.name),
                )
            except msgspec.ValidationError as error:
                raise BadInput(f"{variable}: {str(error).partition(' - at')[0]}") from None
    settings.kafka = settings.kafka | kafka_properties()
    return settings
