"""`tralfm app`."""

from typing import Annotated

import typer

from tralfm_core.cli.console import tell
from tralfm_core.cli.options import switch
from tralfm_core.cli.serve import DEFAULT_HOST, DEFAULT_PORT, serve

_THIS_MACHINE = (DEFAULT_HOST, "localhost", "::1")


def start_dashboard(
    port: Annotated[
        int, typer.Option(min=1, max=65535, metavar="P", help="The port to listen on.")
    ] = DEFAULT_PORT,
    host: Annotated[str, typer.Option(metavar="H", help="The address to listen on.")] = DEFAULT_HOST,
    no_browser: Annotated[bool, switch("--no-browser", "Do not open a browser.")] = False,
    read_only: Annotated[
        bool, switch("--read-only", "Switch off uploading, training, renaming and deleting.")
    ] = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run studies on this Dask scheduler's workers.")
    ] = None,
) -> int:
    if host not in _THIS_MACHINE:
        can = "see" if read_only else "see, change and delete"
        tell(f"Warning: the dashboard has no log-in. Whoever reaches {host} can {can} what is stored.")
    return serve(port, host, not no_browser, read_only, scheduler)
