"""Validated tables of a scenario, and errors about them in a planner's words."""

import dataclasses
import math
import typing
from collections.abc import Hashable, Mapping
from functools import cache
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from stockpact.blame import blamed
from stockpact.errors import InputError, near_miss

LARGEST = 1e12
"""No quantity or cost may be larger: sums of them must keep their precision."""


def _whole(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value


Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
Amount = Annotated[float, Field(ge=0, le=LARGEST)]
Positive = Annotated[float, Field(ge=1 / LARGEST, le=LARGEST)]
Whole = Annotated[int, BeforeValidator(_whole)]


def _timed(low: float) -> BeforeValidator:
    def check(value: object) -> object:
        entries = value if isinstance(value, list) else [value]
        for period, entry in enumerate(entries, 1):
            where = f" (entry {period})" if isinstance(value, list) else ""
            if isinstance(entry, bool) or not isinstance(entry, int | float):
                raise ValueError(f"must be a number or a list of numbers, not {entry!r}{where}")
            if isinstance(entry, float) and not math.isfinite(entry):
                raise ValueError(f"must be a finite number, not {entry}{where}")
            if not low <= entry <= LARGEST:
                limit = f"at least {low:g}" if entry < low else f"at most {LARGEST:g}"
                raise ValueError(f"must be {limit}, not {entry}{where}")
        return value

    return BeforeValidator(check)


Timed = Annotated[float | list[float], _timed(0)]
SignedTimed = Annotated[float | list[float], _timed(-LARGEST)]


class Spec(BaseModel):
    """A table that refuses unknown keys, NaN and values of the wrong kind."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)


def keeps_memory(table: BaseModel) -> bool:
    """Whether it has attributes besides its keys, as a user's policy or demand may."""
    kind = type(table)
    return bool(kind.__private_attributes__ or vars(table).keys() - kind.model_fields.keys())


_S = TypeVar("_S", bound=Spec)


def validated(kind: type[_S], table: object, key: str) -> _S:
    """Check `table`, which stands at the dotted path `key`."""
    try:
        return kind.model_validate(table)
    except ValidationError as error:
        # A misspelt key also shows as a missing one; the misspelling is the cause.
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        path = key + "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in first["loc"])
        raise InputError(
            _explain(kind, first), path.lstrip(".").removesuffix(".*") or None
        ) from None
    except BaseException as error:
        raise blamed(error, kind, key, "on loading")  # noqa: B904 (the cause is set)


def typed(kinds: Mapping[str, type[_S]], table: object, key: str, tag: str = "type") -> _S:
    """Check a table whose `tag` entry chooses among `kinds`."""
    if not isinstance(table, dict):
        example = table if isinstance(table, str) and table in kinds else next(iter(kinds))
        raise InputError(f'must be a table, such as {{ {tag} = "{example}" }}', key)
    name = table.get(tag)
    if not isinstance(name, str) or name not in kinds:
        fault = "is missing." if name is None else f"unknown {tag} {name!r}."
        raise InputError(f"{fault} {near_miss(name, kinds)}", f"{key}.{tag}")
    return validated(kinds[name], {k: v for k, v in table.items() if k != tag}, key)


_BOUNDS = {
    "greater_than_equal": "at least",
    "greater_than": "above",
    "less_than_equal": "at most",
    "less_than": "below",
}
_KINDS = {
    "float_type": "a number",
    "int_type": "a whole number",
    "finite_number": "a finite number",
    "string_type": "text in quotes",
    "bool_type": "true or false",
    "list_type": "a list",
    "dict_type": "a table",
    "model_type": "a table",
}


def _explain(kind: type[Spec], error: Mapping[str, Any]) -> str:
    code, context = error["type"], error.get("ctx", {})
    given = repr(error["input"])[:60]
    if code == "extra_forbidden":
        return f"unknown key. {near_miss(error['loc'][-1], _keys_at(kind, error['loc'][:-1]))}"
    if code == "missing":
        return "is missing, and has no default. Add it."
    if code == "literal_error":
        choices = context["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return f"unknown value {given}. {near_miss(error['input'], choices)}"
    if code in _BOUNDS:
        bound = next(iter(context.values()))
        shown = f"{bound:,}" if isinstance(bound, int) else f"{bound:g}"
        return f"must be {_BOUNDS[code]} {shown}, not {given}"
    if code in _KINDS:
        return f"must be {_KINDS[code]}, not {given}"
    return str(error["msg"]).removeprefix("Value error, ")


def _keys_at(kind: Any, path: tuple[str | int, ...]) -> list[str]:
    for step in path:
        if step in kind.model_fields:
            kind = _table_in(kind.model_fields[step].annotation) or kind
    return [field.alias or name for name, field in kind.model_fields.items()]


def _table_in(annotation: Any) -> Any:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_table_in, typing.get_args(annotation))), None)


def identity(value: object) -> Hashable:
    """The same for equal tables, lists and arrays, and usable as a key."""
    if value is None or type(value) in (float, int, str, bool):
        return value
    if isinstance(value, tuple):
        return tuple(map(identity, value))
    if isinstance(value, Spec):
        return type(value), *(identity(getattr(value, key)) for key in _keys(type(value)))
    if isinstance(value, list):
        return tuple(value)
    if isinstance(value, dict):
        return tuple((key, identity(entry)) for key, entry in value.items())
    if dataclasses.is_dataclass(value):
        return tuple(identity(getattr(value, key.name)) for key in dataclasses.fields(value))
    if hasattr(value, "tobytes"):
        return bytes(value.tobytes())
    return value


@cache
def _keys(kind: type[Spec]) -> list[str]:
    return list(kind.model_fields)
