"""Who is calling, and the credentials that prove it.

A credentials folder holds:

    callers.json     the SHA-256 of each token, and the caller that it stands for
    tokens/*.token   the tokens themselves, to be handed to their owners; servers do not read them
    ca.pem           the authority that signs the certificates, with its key in ca.key
    server.pem       with server.key
    clients/*.pem    a certificate and its key for each caller, whose common name is the caller
"""

import ipaddress
import secrets
from datetime import UTC, datetime, timedelta
from enum import StrEnum
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

import msgspec

from tieline.errors import BadInput
from tieline.files import documents
from tieline.files.output import escaped, write_whole
from tieline.market.declaration import Market


class Role(StrEnum):
    NEMO = "nemo"
    TSO = "tso"
    OPERATOR = "operator"
    PUBLIC = "public"


class Caller(NamedTuple):
    role: Role
    name: str

    def __str__(self) -> str:
        return f"{self.role}:{self.name}"

    @property
    def file_name(self) -> str:
        return f"{self.role}-{escaped(self.name)}"

    @staticmethod
    def parse(text: str) -> "Caller | None":
        role, _, name = text.partition(":")
        return Caller(Role(role), name) if name and role in (Role.NEMO, Role.TSO, Role.OPERATOR) else None


ANYONE = Caller(Role.PUBLIC, "")
OPERATOR = Caller(Role.OPERATOR, "operator")


def callers_of(market: Market) -> list[Caller]:
    nemos = [Caller(Role.NEMO, nemo.id) for nemo in market.nemos]
    return [*nemos, *(Caller(Role.TSO, tso.id) for tso in market.tsos), OPERATOR]


def digest(token: str) -> str:
    return sha256(token.encode()).hexdigest()


def token_path(folder: Path, caller: Caller) -> Path:
    return folder / "tokens" / f"{caller.file_name}.token"


def read_callers(folder: Path) -> dict[str, Caller]:
    path = folder / "callers.json"
    listed = documents.read_json(path, dict[str, str])
    callers = {hashed: caller for hashed, text in listed.items() if (caller := Caller.parse(text))}
    if len(callers) < len(listed):
        raise BadInput(f"{path}: each value names a caller, as nemo:NAME, tso:NAME or operator:NAME")
    return callers


def issue(folder: Path, market: Market, hosts: tuple[str, ...] = ()) -> list[Caller]:
    """Makes whatever is missing for this market's parties, and gives those who got a new token."""
    for part in (folder, folder / "tokens", folder / "clients"):
        try:
            part.mkdir(0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise BadInput(f"{part}: cannot hold credentials: {error.strerror}") from None
    known = read_callers(folder) if (folder / "callers.json").exists() else {}
    new = [caller for caller in callers_of(market) if caller not in known.values()]
    for caller in new:
        token = secrets.token_urlsafe(32)
        write_whole(token_path(folder, caller), token.encode(), 0o600)
        known[digest(token)] = caller
    listed = {hashed: str(caller) for hashed, caller in known.items()}
    write_whole(folder / "callers.json", msgspec.json.format(msgspec.json.encode(listed)), 0o600)
    if not (folder / "ca.pem").exists():
        _certify(folder, "ca", "Tieline authority")
    if (folder / "ca.key").exists():
        if hosts or not (folder / "server.pem").exists():
            _certify(folder, "server", "Tieline", ("localhost", "127.0.0.1", "::1", *hosts))
        for caller in new:
            if len(str(caller).encode()) <= 64:  # the longest common name that X.509 allows
                _certify(folder, f"clients/{caller.file_name}", str(caller))
    return new


def _certify(folder: Path, stem: str, common_name: str, hosts: tuple[str, ...] = ()) -> None:
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key = signer = ec.generate_private_key(ec.SECP256R1())
    subject = issuer = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, common_name)])
    if stem != "ca":
        loaded = serialization.load_pem_private_key((folder / "ca.key").read_bytes(), None)
        if not isinstance(loaded, ec.EllipticCurvePrivateKey):
            raise BadInput(f"{folder / 'ca.key'}: is not an elliptic-curve key")
        signer, issuer = loaded, x509.load_pem_x509_certificate((folder / "ca.pem").read_bytes()).subject
    now, life = datetime.now(UTC), timedelta(3650 if stem == "ca" else 825)
    builder = x509.CertificateBuilder(
        issuer, subject, key.public_key(), x509.random_serial_number(), now - timedelta(1), now + life
    )
    builder = builder.add_extension(x509.BasicConstraints(stem == "ca", None), critical=True)
    if hosts:
        named = [
            x509.IPAddress(ipaddress.ip_address(host)) if is_address(host) else x509.DNSName(host) for host in hosts
        ]
        builder = builder.add_extension(x509.SubjectAlternativeName(named), critical=False)
    pem, form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    write_whole(folder / f"{stem}.key", key.private_bytes(pem, form, serialization.NoEncryption()), 0o600)
    write_whole(folder / f"{stem}.pem", builder.sign(signer, hashes.SHA256()).public_bytes(pem))


def is_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


def is_loopback(host: str) -> bool:
    return host == "localhost" or (is_address(host) and ipaddress.ip_address(host).is_loopback)
