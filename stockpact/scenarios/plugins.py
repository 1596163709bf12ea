"""Running a user's Python file, so that it can register policies."""

import hashlib
import os
import sys
import tokenize
import traceback
import types
from dataclasses import dataclass

from stockpact.errors import InputError


@dataclass(frozen=True)
class Plugin:
    """A plugin's text, which can travel to a worker that does not see the file."""

    path: str
    source: str

    @property
    def module(self) -> str:
        return "stockpact_plugin_" + hashlib.sha256(self.source.encode()).hexdigest()[:16]

    def run(self) -> None:
        module = sys.modules[self.module] = types.ModuleType(self.module)
        module.__file__ = self.path
        try:
            exec(compile(self.source, self.path, "exec"), vars(module))
        except Exception as error:
            del sys.modules[self.module]
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == self.path]
            raise InputError(
                f"the plugin fails with {type(error).__name__}: {error}",
                f"line {lines[-1]}" if lines else None,
                self.path,
            ) from None
        LOADED[self.module] = self


LOADED: dict[str, Plugin] = {}


def load_plugin(path: str | os.PathLike[str]) -> None:
    try:
        with tokenize.open(path) as file:
            source = file.read()
    except (OSError, SyntaxError, ValueError) as error:
        reason = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
        raise InputError(f"the plugin cannot be read: {reason}", file=str(path)) from None
    Plugin(str(path), source).run()
