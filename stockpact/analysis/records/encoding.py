"""Records to JSON and back. A field is a key, in the same order, unless it is marked otherwise."""

import dataclasses
from collections.abc import Mapping
from functools import cache
from types import NoneType, UnionType
from typing import Any, NamedTuple, TypeVar, Union, get_args, get_origin, get_type_hints

from stockpact.analysis.records.estimate import Estimate

Json = dict[str, Any]
"""A JSON object: a whole record at the edge, or a part whose keys are not ours to fix."""

OPTIONAL = {"optional": True}
"""Marks a field whose key is left out when it is None."""
INLINE = {"inline": True}
"""Marks a record whose keys stand among those of the record that holds it."""

_Record = TypeVar("_Record")


def spread(prefix: str = "") -> dict[str, str]:
    """Marks a mapping whose entries stand among the record's keys.

    On reading, a key that is no field goes to the mapping with the longest prefix that it has.
    """
    return {"spread": prefix}


class _Field(NamedTuple):
    name: str
    kind: Any
    required: bool
    optional: bool
    inline: bool
    prefix: str | None


@cache
def _fields(record: Any) -> list[_Field]:
    kinds = get_type_hints(record)
    return [
        _Field(
            name=field.name,
            kind=kinds[field.name],
            required=field.default is dataclasses.MISSING
            and field.default_factory is dataclasses.MISSING,
            optional="optional" in field.metadata,
            inline="inline" in field.metadata,
            prefix=field.metadata.get("spread"),
        )
        for field in dataclasses.fields(record)
    ]


def to_json(record: object) -> Json:
    """A record as new dicts and lists."""
    kind: type = type(record)
    if kind is Estimate:
        return dict(vars(record))  # most records are these, and they hold plain numbers
    found: Json = {}
    for field in _fields(kind):
        value = getattr(record, field.name)
        if field.inline or field.prefix is not None:
            found.update(encoded(value))
        elif value is not None or not field.optional:
            found[field.name] = encoded(value)
    return found


def encoded(value: Any) -> Any:
    """Like `to_json`, for any value that a field can hold."""
    if value is None or isinstance(value, float | int | str):
        return value
    if isinstance(value, dict):
        return {key: encoded(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [entry if type(entry) is float else encoded(entry) for entry in value]
    if dataclasses.is_dataclass(value):
        return to_json(value)
    return value


def from_json(kind: type[_Record], data: object) -> _Record:
    """Read a record, passing over unknown keys. Raises `ValueError` if `data` is not one."""
    if not isinstance(data, Mapping):
        raise ValueError(f"{kind.__name__} must be an object")
    record: type = kind
    fields, values = _fields(record), {}
    for field in fields:
        if field.inline:
            values[field.name] = from_json(field.kind, data)
        elif field.prefix is not None:
            values[field.name] = _gathered(field, fields, data)
        elif field.name in data:
            values[field.name] = decoded(field.kind, data[field.name])
        elif field.required:
            raise ValueError(f"{kind.__name__} has no '{field.name}'")
    return kind(**values)


def _gathered(mapping: _Field, fields: list[_Field], data: Mapping[str, Any]) -> Json:
    """The entries of a spread mapping."""
    taken = {field.name for field in fields if field.prefix is None}
    prefixes = [field.prefix for field in fields if field.prefix is not None]
    _, kind = get_args(mapping.kind)
    found = {}
    for key, value in data.items():
        if key in taken:
            continue
        if max(filter(key.startswith, prefixes), key=len, default=None) == mapping.prefix:
            try:
                found[key] = decoded(kind, value)
            except ValueError:
                continue  # A later version's key, of another kind than this mapping holds.
    return found


def decoded(kind: Any, value: Any) -> Any:
    """Like `from_json`, for any type of a field. Numbers are left alone: 3 never becomes 3.0."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        others = [part for part in parts if part is not NoneType]
        if value is None or len(others) > 1:
            return value
        return decoded(others[0], value)
    if origin in (list, dict) and not isinstance(value, origin):
        raise ValueError(f"expected a {origin.__name__}, not {type(value).__name__}")
    if origin is list:
        return [decoded(parts[0], entry) for entry in value]
    if origin is dict:
        return {key: decoded(parts[1], entry) for key, entry in value.items()}
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        return from_json(kind, value)
    return value
