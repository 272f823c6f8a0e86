import http.client
import socket
import sys
from urllib.parse import urlsplit

import pytest

from tests.browser.driver import ROOT, serving

UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    """Sends a request to our own server on loopback, with whatever names are in its headers."""
    command = [sys.executable, "-m", "esl", "serve", "--no-show", "--name", "ESL.example.org"]
    with serving(command, tmp_path_factory.mktemp("serve"), PYTHONPATH=str(ROOT)) as address:

        def request(path, **headers):
            connection = http.client.HTTPConnection("127.0.0.1", urlsplit(address).port)
            connection.request("GET", path, headers=headers)
            response = connection.getresponse()
            answer = response.status, response.read().decode() if response.status == 403 else ""
            connection.close()
            return answer

        yield request


@pytest.mark.parametrize(
    "host",
    [
        "localhost:9000",
        "127.0.0.1:9000",
        "[::1]:9000",
        f"{socket.gethostname()}:5006",
        "esl.example.org",
    ],
)
def test_a_tunnel_and_the_machines_names_connect(ask, host):
    assert ask("/ws", Host=host, Origin=f"http://{host}", **UPGRADE)[0] == 101


@pytest.mark.parametrize(
    ("host", "origin"),
    [
        ("localhost:9000", "http://other.example"),
        ("localhost:9000", "http://localhost:8888"),
        ("localhost:9000", "null"),
        ("other.example:9000", "http://other.example:9000"),
    ],
)
@pytest.mark.parametrize("path", ["/ws", "/app/ws"])
def test_foreign_pages_are_refused(ask, path, host, origin):
    assert ask(path, Host=host, Origin=origin, **UPGRADE)[0] == 403


def test_an_unknown_name_is_told_the_flag(ask):
    assert ask("/", Host="bench.example:5006")[1].endswith("--name bench.example.")
