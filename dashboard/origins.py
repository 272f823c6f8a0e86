"""Which pages may connect to `esl serve`.

A page may if it came from this server, whatever the port, so that a tunnel works. It must also have
used one of the machine's own names: another site could point its name at this machine, and its
pages would then pass for the server's.
"""

import ipaddress
import socket
from collections.abc import Collection, Iterable
from html import escape
from typing import Any
from urllib.parse import urlsplit

import tornado.web
from tornado.routing import Matcher


def is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return address == "localhost"


def host_name(host: str) -> str:
    """The name in "name", "name:port" or a URL, in lower case; "" if there is none."""
    try:
        return urlsplit(host if "//" in host else f"//{host}").hostname or ""
    except ValueError:
        return ""


def own_names(address: str, further: Iterable[str] = ()) -> set[str]:
    names = ["localhost", address, *further]
    machine = socket.gethostname()
    short = machine.partition(".")[0]
    names += [machine, short, f"{short}.local"]
    # Asking the network for the full name can take seconds, and is of no use on loopback.
    names += [] if is_loopback(address) else [socket.getfqdn()]
    return set(map(host_name, names)) - {""}


def refusal(host: str, origin: str | None, names: Collection[str]) -> str:
    """Why a request with these Host and Origin headers is refused, or "" if it is not."""
    name = host_name(host)
    try:
        ipaddress.ip_address(name)  # no other site can claim a number as its name
    except ValueError:
        if name not in names:
            return f"ESL does not know this machine as {name}. Start it with --name {name}."
    if origin is None or origin.lower().partition("://")[2] == host.lower():
        return ""
    return "ESL takes connections only from its own page. A proxy must pass on the Host header."


class _Refused(Matcher):
    def __init__(self, names: Collection[str]) -> None:
        self._names = names

    def match(self, request: Any) -> dict[str, Any] | None:
        reason = refusal(request.host, request.headers.get("Origin"), self._names)
        return {"path_args": [reason.encode()], "path_kwargs": {}} if reason else None


class _Refusal(tornado.web.RequestHandler):
    def prepare(self) -> None:
        self.set_status(403)
        self.finish(escape(self.path_args[0]))


def guard(application: tornado.web.Application, names: Collection[str]) -> None:
    """Refuse foreign requests, WebSockets among them, before any other handler sees them."""
    application.add_handlers(".*", [(_Refused(names), _Refusal)])
