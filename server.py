"""Streamlit's own command, as `tralfm` starts it: `python server.py run app.py`."""

import socket
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from streamlit import net_util, runtime
from streamlit.web.cli import main


def prepare_first_page() -> None:
    """A browser takes seconds to load Streamlit's scripts, and only then asks for a page."""
    while not runtime.exists():  # begun sooner, this would hold up the server's own start
        time.sleep(0.05)
    from tralfm_core.machine import collect_garbage_rarely

    collect_garbage_rarely()
    from pages.widgets.common.store import workspace
    from tralfm_core.errors import TralfmError
    from tralfm_core.workspace.demo import prepared_demo

    with suppress(TralfmError):  # the page will meet it too, and show it
        if workspace().jobs.awaits_demo():
            prepared_demo()


def send_without_delay() -> None:
    """Streamlit leaves Nagle's algorithm on, which holds back the end of each answer for 40 ms."""
    with suppress(ImportError, AttributeError):  # a private name, which a later Streamlit may lack
        from streamlit.web.server.starlette import starlette_server

        bind = starlette_server._bind_socket

        def bind_without_delay(*arguments: Any, **options: Any) -> socket.socket:
            listener = bind(*arguments, **options)
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)  # connections inherit it
            return listener

        starlette_server._bind_socket = bind_without_delay


if __name__ == "__main__":
    # Any web page, or a proxy, can open a socket from an origin that Streamlit does not know. It would then
    # ask an outside service for this machine's address, to compare the two. No setting turns that off.
    net_util.get_external_ip = net_util.get_internal_ip = lambda: None  # type: ignore[assignment]
    sys.path.insert(0, str(Path(__file__).parent))  # as Streamlit will, for app.py
    send_without_delay()
    sys.setswitchinterval(0.0005)  # each request waits for the interpreter many times while a thread computes
    threading.Thread(target=prepare_first_page, daemon=True).start()
    main(prog_name="streamlit")
