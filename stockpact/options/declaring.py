"""How a function declares its options, and how they are read back from its signature.

A parameter is annotated `Annotated[TYPE, Option(...)]`. A group of them is a `TypedDict`, taken
as `**options: Unpack[GROUP]`, or a `Spec`, taken as `**options: Annotated[Any, SPEC]`.
"""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import wraps
from inspect import Parameter
from typing import Annotated, Any, Literal, ParamSpec, TypeVar, Unpack, get_args, get_origin

from stockpact.spec import Spec

_P = ParamSpec("_P")
_R = TypeVar("_R")


@dataclass(frozen=True, repr=False)
class Option:
    """What a parameter's name, type and default leave unsaid."""

    help: str
    metavar: str | None = None
    name: str | None = None
    """Its name on the command line, where that is not the keyword."""
    typed_as: Any = None
    """Its type on the command line, where Python accepts more. A list is a repeatable flag."""
    kind: Literal["flag", "argument", "hidden flag", "python only"] = "flag"
    minimum: int | None = None
    in_python: str = ""
    """What the manual adds for a caller in Python."""

    def __repr__(self) -> str:
        """Short, since `help()` prints it in the signature."""
        return repr(self.in_python or self.help)


@dataclass(frozen=True)
class Declared:
    """One option of one command."""

    keyword: str
    type: Any
    default: Any
    option: Option

    @property
    def name(self) -> str:
        return self.option.name or self.keyword

    @property
    def flag(self) -> str:
        words = self.name.replace("_", "-")
        return f"--{words}/--no-{words}" if self.default is True else f"--{words}"

    @property
    def required(self) -> bool:
        return self.default is Parameter.empty


def declare(keyword: str, annotation: Any, default: Any = None) -> Declared:
    kind, option = get_args(annotation)
    return Declared(keyword, kind, default, option)


def options_of(function: Callable[..., object]) -> list[Declared]:
    """Every parameter of a function, with its groups opened."""
    found: list[Declared] = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is Parameter.VAR_KEYWORD:
            _, table = get_args(parameter.annotation)
            found += keys_of(table)
        else:
            found.append(declare(parameter.name, parameter.annotation, parameter.default))
    return found


def keys_of(table: type[Spec]) -> Iterator[Declared]:
    """A table's optional keys. Values are taken as text, so that the table words any error."""
    for keyword, field in table.model_fields.items():
        meaning = field.description or ""
        given, _ = get_args(field.annotation)
        choices = get_args(given) if get_origin(given) is Literal else ()
        if choices and field.title:
            meaning += f" One of {', '.join(choices)}."
        option = Option(meaning, field.title or "|".join(choices))
        if given is bool:
            yield Declared(keyword, bool | None, None, option)
        elif get_origin(given) is Annotated and get_origin(get_args(given)[0]) is list:
            yield Declared(keyword, list[str] | None, None, replace(option, typed_as=list[str]))
        else:
            yield Declared(keyword, str | None, None, option)


def spelled_out(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Make `**options: Unpack[GROUP]` act as keywords written out, each `None` by default.

    The signature lists them, and any other keyword is refused.
    """
    signature = inspect.signature(function)
    *parameters, rest = signature.parameters.values()
    assert get_origin(rest.annotation) is Unpack
    (group,) = get_args(rest.annotation)
    for keyword, annotation in group.__annotations__.items():
        parameters.append(
            Parameter(keyword, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        )
    known = {parameter.name for parameter in parameters}

    @wraps(function)
    def checked(*arguments: _P.args, **keywords: _P.kwargs) -> _R:
        for keyword in keywords:
            if keyword not in known:
                name = function.__name__
                raise TypeError(f"{name}() got an unexpected keyword argument '{keyword}'")
        return function(*arguments, **keywords)

    vars(checked)["__signature__"] = signature.replace(parameters=parameters)
    return checked
