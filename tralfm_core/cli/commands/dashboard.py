"""`tralfm app`."""

from typing import Annotated

import typer

from tralfm_core.cli.console import tell
from tralfm_core.cli.options import switch
from tralfm_core.cli.serve import (
    DEFAULT_HOST,
    DEFAULT_PORT,
    READ_ONLY_VARIABLE,
    SHOW_RECORDS_VARIABLE,
    is_loopback,
    serve,
    server_flags,
)


def start_dashboard(
    port: Annotated[
        int, typer.Option(min=1, max=65535, metavar="P", help="The port to listen on.")
    ] = DEFAULT_PORT,
    host: Annotated[str, typer.Option(metavar="H", help="The address to listen on.")] = DEFAULT_HOST,
    allow_host: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="A name by which visitors reach it, as through a proxy. Repeatable."
        ),
    ] = None,
    no_browser: Annotated[bool, switch("--no-browser", "Do not open a browser.")] = False,
    read_only: Annotated[
        bool, switch("--read-only", "Allow no change, and show no vehicle id or GPS point.")
    ] = False,
    show_records: Annotated[
        bool, switch("--show-records", "With --read-only, show vehicle ids and GPS points all the same.")
    ] = False,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run studies and refits on this Dask scheduler's workers."),
    ] = None,
) -> int:
    flags = server_flags(port, host, not no_browser, allow_host or ())
    if not is_loopback(host):
        can = "see" if read_only else "see, change and delete"
        tell(f"Warning: the dashboard has no log-in. Whoever reaches {host} can {can} what is stored.")
    variables = {
        READ_ONLY_VARIABLE: "1" if read_only else None,
        SHOW_RECORDS_VARIABLE: "1" if show_records else None,
        "TRALFM_SCHEDULER": scheduler,
    }
    return serve(flags, {name: value for name, value in variables.items() if value})
