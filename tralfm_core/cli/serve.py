"""Start the dashboard's server, in a process of its own so that this package never imports Streamlit."""

import os
import signal
import subprocess
import sys

from tralfm_core.assets import DASHBOARD_FOLDER

DEFAULT_HOST = "127.0.0.1"
DEFAULT_PORT = 8501
READ_ONLY_VARIABLE = "TRALFM_READ_ONLY"


def serve(port: int, host: str, open_browser: bool, read_only: bool, scheduler: str | None) -> int:
    """Run until stopped, and give the server's exit code. The rest of its settings are in .streamlit/."""
    # -P keeps files in the working directory from standing in for modules.
    command = [sys.executable, "-P", "-m", "streamlit", "run", str(DASHBOARD_FOLDER / "app.py")]
    command += [f"--server.address={host}", f"--server.headless={not open_browser}"]
    if port != DEFAULT_PORT:  # left alone, Streamlit moves on to the next port when its default is taken
        command.append(f"--server.port={port}")
    if host in ("0.0.0.0", "::"):  # or Streamlit would ask an outside service for this machine's address
        command.append("--browser.serverAddress=localhost")
    environment = dict(os.environ)
    if read_only:
        environment[READ_ONLY_VARIABLE] = "1"
    if scheduler:
        environment["TRALFM_SCHEDULER"] = scheduler
    server = subprocess.Popen(command, env=environment)
    signal.signal(signal.SIGTERM, lambda *_: server.terminate())
    try:
        return server.wait()
    except KeyboardInterrupt:
        server.terminate()
        server.wait()
        return 0
