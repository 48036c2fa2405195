"""JSON into typed values, with messages that name the line or order, the field and the cause."""

import json
import re
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from tieline.errors import BadInput
from tieline.files.text import decode, naming, read_bytes

T = TypeVar("T")

MAX_DEPTH = 32
"""No format here nests deeper than 6."""

_STEP = re.compile(r"\.([^.\[]+)|\[(\d+)\]|\[(\.\.\.)\]")
_NESTING = re.compile(r"(?:[\[{][^\[\]{}]*+){%d}" % MAX_DEPTH)  # noqa: UP031


def parse(text: str | bytes, kind: type[T]) -> T:
    try:
        return msgspec.json.decode(text, type=kind)
    except (msgspec.MsgspecError, RecursionError, UnicodeError) as error:
        raise explained(error, text) from None


def read_json(path: Path, kind: type[T], encoding: str | None = None) -> T:
    with naming(path):
        return parse(decode(read_bytes(path), encoding), kind)


def convert(document: object, kind: type[T]) -> T:
    try:
        return msgspec.convert(document, kind, str_keys=True)
    except msgspec.ValidationError as error:
        raise BadInput(_located(str(error), document)) from None


def explained(error: Exception, content: str | bytes) -> BadInput:
    """Turns a decoder's error into a message for the person who wrote the text."""
    text = content if isinstance(content, str) else content.decode(errors="replace")
    if not text.strip():
        return BadInput("is empty")
    if isinstance(error, RecursionError) or _NESTING.search(text[:1_000_000]):
        return BadInput(f"nests deeper than the limit of {MAX_DEPTH} levels")
    if isinstance(error, msgspec.ValidationError):
        return BadInput(_located(str(error), _outline(text)))
    found = re.search(r"\(byte (\d+)\)", str(error))
    before = text.encode(errors="replace")[: int(found[1])].decode(errors="ignore") if found else text.rstrip()
    line, column = before.count("\n") + 1, len(before) - before.rfind("\n")
    place = f"line {line}, column {column}" if "\n" in text.strip() else f"column {column}"
    if word := re.match(r"NaN|Infinity|nan|inf", text[len(before) :]):
        fields = re.findall(r'"([a-z_]+)"\s*:', before[-100_000:])
        ids = re.findall(r'"id"\s*:\s*"([^"]*)"', before[-100_000:])
        near = (f" (after id {ids[-1]!r})" if ids else "") + (f": {fields[-1]}" if fields else "")
        return BadInput(f"{place}{near}: {word[0]} is not a finite number")
    cause = re.sub(r"^JSON is malformed: | \(byte \d+\)", "", str(error))
    return BadInput(f"{place}: broken JSON: {cause[0].lower()}{cause[1:]}")


def _outline(text: str) -> object:
    """The untyped document, if it is small enough to read again just to name an order."""
    try:
        return json.loads(text) if len(text) < 32 << 20 else None
    except (ValueError, RecursionError):
        return None


def _located(message: str, document: Any) -> str:
    cause, _, path = message.partition(" - at `")
    cause = (
        cause.replace("Object contains unknown field", "unknown field")
        .replace("Object missing required field", "missing field")
        .replace("Invalid enum value", "unknown value")
        .replace("`int`, got `float`", "a whole number, written without a decimal point")
        .replace("`float`", "a number")
        .replace("`int`", "a whole number")
        .replace("`str`", "text")
        .replace("`array`", "a list")
    )
    cause = re.sub(r"text matching regex .*x1f.*", "text without control characters", cause)
    cause = re.sub(r"text matching regex .*24:00.*", "a time of day such as 15:00", cause)
    place = ""
    for field, index, _ in _STEP.findall(path.rstrip("`")):
        if field:
            place += f": {field}" if place else field
            document = document.get(field) if isinstance(document, dict) else None
        elif index:
            fits = isinstance(document, list) and int(index) < len(document)
            document = document[int(index)] if fits else None
            name = document.get("id") if isinstance(document, dict) else None
            place += f"[{index}]" + (f" (id {name[:100]!r})" if isinstance(name, str) else "")
        else:
            document = None
    if isinstance(document, int | float) and "got" not in cause and "value" not in cause:
        cause += f", got {document}" + (" (negative)" if document < 0 else "")
    cause = cause[0].lower() + cause[1:]
    return f"{place}: {cause}" if place else cause
