"""The command that serves the live page."""

from pathlib import Path
from typing import Annotated, cast

from stockpact.cli import options, terminal
from stockpact.options import shared
from stockpact.options.declaring import Option


def live(
    scenario: Annotated[
        str, Option("A scenario file, or a bundled example's name.", "SCENARIO", kind="argument")
    ],
    slider: Annotated[
        list[str] | None,
        Option("Only this slider, in place of the usual ones.", "PATH=LOW:HIGH[:STEP]"),
    ] = None,
    set: Annotated[
        list[str] | None, Option("Override a key with a TOML value.", "PATH=VALUE")
    ] = None,
    case: shared.OneCase = None,
    replications: Annotated[int, Option("Show the mean of this many.", "N", minimum=1)] = 1,
    seed: shared.Seed = None,
    port: Annotated[int, Option("On 127.0.0.1; 0 is any free one.", "N")] = 8765,
    plugin: Annotated[list[Path] | None, options.PLUGIN.option] = None,
) -> None:
    """Serve a page that shows the chain's stock live, with sliders for its keys."""
    from stockpact.scenarios import plugins
    from stockpact.stepping.model import one_case_of
    from stockpact.stepping.serving import serve

    settings = options.read_settings(set) | ({} if seed is None else {"seed": seed})
    asked = options.read_by_path(slider or [], "--slider")
    name = options.read_one_case(cast("list[str] | None", case), "live page")
    with plugins.loaded(plugin or ()):
        loaded = one_case_of(scenario, name, settings)
        for warning in loaded.warnings:
            terminal.complain("Warning", warning)
        serve(loaded, replications, asked, port, _announce)


def _announce(address: str) -> None:
    print(f"Open {address} in a browser. Ctrl-C stops the page.", flush=True)
