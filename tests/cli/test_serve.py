"""Who may open the dashboard's socket. The server cannot reach out: each try is noted, and refused."""

import http.client
import os
import sys
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

import pytest

from tests.browser.driving import dashboard
from tests.builders import ROOT

NO_WAY_OUT = """
import pathlib, sys

def refuse(event, arguments):
    is_lookup = event in ("socket.getaddrinfo", "socket.gethostbyname") and arguments[0] != "127.0.0.1"
    if is_lookup or event in ("socket.connect", "socket.sendto", "socket.sendmsg"):
        with pathlib.Path(__file__).with_name("tries").open("a") as tries:
            print(event, arguments, file=tries)
        raise OSError("this test allows no way out")

sys.addaudithook(refuse)
pathlib.Path(__file__).with_name("tries").touch()
"""
# In place of `tralfm`, whose words are: app --port P --no-browser
PLAIN_STREAMLIT = f"""
import sys
from streamlit.web.cli import main
main(["run", {str(ROOT / "app.py")!r}, "--server.headless=true", "--server.port", sys.argv[3]])
"""

pytestmark = pytest.mark.skipif(os.name == "nt", reason="asyncio connects to itself on Windows")


@contextmanager
def confined(folder, *flags, **options):
    """Gives a function that tells whether a socket with this Host and Origin is accepted."""
    (folder / "sitecustomize.py").write_text(NO_WAY_OUT)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", os.pathsep.join([str(folder), str(ROOT)]))
        with dashboard(folder / "home", *flags, **options) as address:
            assert (folder / "tries").exists(), "the server is not confined"
            yield lambda host, origin: accepts(urlsplit(address).port, host, origin)


def accepts(port, host, origin):
    headers = {"Host": host, "Origin": origin, "Connection": "Upgrade", "Upgrade": "websocket"}
    headers |= {"Sec-WebSocket-Version": "13", "Sec-WebSocket-Key": "A" * 22 + "=="}
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request("GET", "/_stcore/stream", headers=headers)
        return {101: True, 403: False}[connection.getresponse().status]


def test_only_loopback_and_the_names_given_are_served_and_nothing_is_looked_up(tmp_path):
    with confined(tmp_path, "--allow-host", "maps.example") as served:
        for name in ("localhost:8501", "127.0.0.1:9000", "[::1]:8501"):
            assert served(name, f"http://{name}")
        assert served("maps.example", "https://maps.example")  # a proxy that keeps Host
        assert served("127.0.0.1:8501", "https://maps.example")  # one that rewrites it
        assert not served("other.example:8501", "http://other.example:8501")  # a name pointed at loopback
        assert not served("127.0.0.1:8501", "https://other.example")
    assert (tmp_path / "tries").read_text() == ""


def test_plain_streamlit_refuses_other_names_too_but_tries_the_lookup(tmp_path):
    """When Streamlit no longer tries it, server.py can go."""
    with confined(tmp_path, command=(sys.executable, "-c", PLAIN_STREAMLIT)) as served:
        assert served("localhost:8501", "http://localhost:8501")
        assert not served("other.example:8501", "http://other.example:8501")
        assert (tmp_path / "tries").read_text() == ""
        assert not served("127.0.0.1:8501", "https://other.example")
    assert "socket." in (tmp_path / "tries").read_text()
