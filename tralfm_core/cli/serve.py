"""Start the dashboard's server, in a process of its own so that this package never imports Streamlit."""

import ipaddress
import os
import re
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence

from tralfm_core.assets import DASHBOARD_FOLDER
from tralfm_core.errors import TralfmError

DEFAULT_HOST = "127.0.0.1"
DEFAULT_PORT = 8501
READ_ONLY_VARIABLE = "TRALFM_READ_ONLY"
SHOW_RECORDS_VARIABLE = "TRALFM_SHOW_RECORDS"
LOOPBACK_NAMES = ("127.0.0.1", "localhost", "::1")

# A name or an IPv4 address, or an IPv6 address in brackets. People paste whole addresses too.
_ADDRESS = re.compile(r"(?:https?://)?(?:([\w.-]+)|\[([0-9a-f:]+)\])(?::\d+)?(?:/.*)?", re.ASCII)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def server_flags(port: int, host: str, open_browser: bool, other_names: Sequence[str]) -> list[str]:
    """Streamlit's flags. The rest of its settings are in .streamlit/."""
    flags = [f"--server.address={host}", f"--server.headless={not open_browser}"]
    if port != DEFAULT_PORT:  # left alone, Streamlit moves on to the next port when its default is taken
        flags.append(f"--server.port={port}")
    # A website can point a name of its own at 127.0.0.1, so listening there keeps no website out.
    names = [_host_name(each) for each in other_names]
    allowed = dict.fromkeys([*LOOPBACK_NAMES, host, *names]) if names or is_loopback(host) else ["*"]
    flags += [f"--server.allowedHosts={name}" for name in allowed]
    # Behind a proxy that rewrites Host, the name shows only as the page's origin.
    origins = (f"[{name}]" if ":" in name else name for name in names)
    return flags + [f"--server.corsAllowedOrigins=https://{origin}" for origin in origins]


def serve(flags: Sequence[str], variables: Mapping[str, str]) -> int:
    """Run until stopped, and give the server's exit code."""
    # -P keeps files in the working directory from standing in for modules.
    command = [sys.executable, "-P", DASHBOARD_FOLDER / "server.py", "run", DASHBOARD_FOLDER / "app.py"]
    server = subprocess.Popen([*map(str, command), *flags], env={**os.environ, **variables})
    signal.signal(signal.SIGTERM, lambda *_: server.terminate())
    try:
        return server.wait()
    except KeyboardInterrupt:
        server.terminate()
        server.wait()
        return 0


def _host_name(address: str) -> str:
    if found := _ADDRESS.fullmatch(address.strip().lower()):
        return found[1] or found[2]
    raise TralfmError(
        f'--allow-host is "{address}". Give the name that visitors type, such as maps.example.org.'
    )
