"""A Typer command, made from a function's declared options."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from inspect import Parameter
from typing import Annotated, Any, get_origin

import typer

from stockpact.options import shared
from stockpact.options.declaring import Declared, declare, options_of

ONE_CASE = declare("case", shared.OneCase)


@dataclass(frozen=True)
class Command:
    function: Callable[..., object]
    """It gives the command its name and its summary."""
    options: list[Declared]
    action: Callable[[dict[str, Any]], object]
    """Called with the values typed, by keyword."""

    @property
    def name(self) -> str:
        return self.function.__name__

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.function) or "").splitlines()[0]

    def add_to(self, app: typer.Typer) -> None:
        typed = [each for each in self.options if each.option.kind != "python only"]

        def callback(**values: Any) -> None:
            self.action({each.keyword: values[each.name] for each in typed})

        signature = inspect.Signature([_parameter(each) for each in typed])
        vars(callback)["__signature__"] = signature
        app.command(self.name, help=self.summary)(callback)


def plain(function: Callable[..., None]) -> Command:
    """A command that is just this function."""
    return Command(function, options_of(function), lambda values: function(**values))


def help_text(declared: Declared) -> str:
    if get_origin(declared.option.typed_as or declared.type) is list:
        return f"{declared.option.help} Repeatable."
    return declared.option.help


def _parameter(declared: Declared) -> Parameter:
    option = declared.option
    kind = option.typed_as or declared.type
    if declared == ONE_CASE:
        # Typer would keep the last of several in silence.
        kind = list[str]
    if option.kind == "argument":
        info = typer.Argument(metavar=option.metavar, help=help_text(declared))
    else:
        info = typer.Option(
            declared.flag,
            metavar=option.metavar,
            help=help_text(declared),
            hidden=option.kind == "hidden flag",
            min=option.minimum,
        )
    return Parameter(
        declared.name,
        Parameter.KEYWORD_ONLY,
        default=declared.default,
        annotation=Annotated[kind, info],
    )
