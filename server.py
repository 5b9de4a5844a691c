"""Streamlit's own command, as `tralfm` starts it: `python server.py run app.py`."""

from streamlit import net_util
from streamlit.web.cli import main

if __name__ == "__main__":
    # Any web page, or a proxy, can open a socket from an origin that Streamlit does not know. It would then
    # ask an outside service for this machine's address, to compare the two. No setting turns that off.
    net_util.get_external_ip = net_util.get_internal_ip = lambda: None  # type: ignore[assignment]
    main(prog_name="streamlit")
