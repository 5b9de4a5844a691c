"""Streamlit's own command, as `tralfm` starts it: `python server.py run app.py`."""

import sys
import threading
from contextlib import suppress
from pathlib import Path

from streamlit import net_util
from streamlit.web.cli import main


def prepare_first_page() -> None:
    """A browser takes seconds to load Streamlit's scripts, and only then asks for a page."""
    from pages.widgets.common.store import workspace
    from tralfm_core.errors import TralfmError
    from tralfm_core.workspace.demo import prepared_demo

    with suppress(TralfmError):  # the page will meet it too, and show it
        if workspace().jobs.awaits_demo():
            prepared_demo()


if __name__ == "__main__":
    # Any web page, or a proxy, can open a socket from an origin that Streamlit does not know. It would then
    # ask an outside service for this machine's address, to compare the two. No setting turns that off.
    net_util.get_external_ip = net_util.get_internal_ip = lambda: None  # type: ignore[assignment]
    sys.path.insert(0, str(Path(__file__).parent))  # as Streamlit will, for app.py
    threading.Thread(target=prepare_first_page, daemon=True).start()
    main(prog_name="streamlit")
