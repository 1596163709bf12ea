"""Serving the live page to this machine only."""

import os
import socket
import warnings
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from importlib.util import find_spec

from stockpact.errors import InputError
from stockpact.scenarios.scenario import CheckedScenario
from stockpact.stepping.model import SupplyChainModel
from stockpact.stepping.sliders import sliders_for

_HOST = "127.0.0.1"
_NEEDED = "solara", "uvicorn", "matplotlib", "altair"


def serve(
    scenario: CheckedScenario,
    replications: int,
    asked: Mapping[str, str],
    port: int,
    announce: Callable[[str], None],
) -> None:
    """Until the process is interrupted. `announce` is given the page's address."""
    if not all(map(find_spec, _NEEDED)):
        raise InputError("the live page needs an extra: pip install 'stockpact[live]'")
    sliders = sliders_for(scenario, asked)
    with _listening(port) as listener:
        # Any error belongs in the terminal, and a first step loads the compiled loops.
        SupplyChainModel(scenario, replications=replications).step()
        # Solara reads these on import. By default it reports usage to its makers.
        os.environ["SOLARA_APP"] = f"{__package__}.page:Page"
        os.environ["SOLARA_MODE"] = "production"
        os.environ["SOLARA_TELEMETRY_MIXPANEL_ENABLE"] = "false"
        os.environ["SOLARA_THEME_SHOW_BANNER"] = "false"
        os.environ["SOLARA_CHECK_HOOKS"] = "off"  # it warns of Mesa 3.3's own code
        import uvicorn
        from solara.server.starlette import app

        from stockpact.stepping import page

        page.served.append(page.Setting(scenario, replications, sliders))
        announce(f"http://{_HOST}:{listener.getsockname()[1]}")
        # Advice for pages behind a proxy.
        warnings.filterwarnings("ignore", "Cookies with samesite")
        server = uvicorn.Server(uvicorn.Config(app, log_level="warning"))
        # Or Ctrl-C would wait for a model that is playing. There is nothing to save.
        vars(server)["capture_signals"] = nullcontext
        server.run([listener])


def _listening(port: int) -> socket.socket:
    if not 0 <= port < 2**16:
        raise InputError(f"must be from 0 to 65535, not {port}", "--port")
    try:
        return socket.create_server((_HOST, port))
    except OSError as error:
        reason = os.strerror(error.errno or 0)
        raise InputError(f"{reason}. Give another, or 0 for any free one.", "--port") from None
