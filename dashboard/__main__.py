"""What `esl serve` starts: python -m dashboard ADDRESS PORT SHOW [NAME ...]."""

import errno
import logging
import signal
import socket
import sys
from pathlib import Path

import panel as pn

from dashboard.jobs import QUEUE
from dashboard.origins import guard, is_loopback, own_names


def main(address: str, port: int, show: bool, names: list[str]) -> None:
    # Bokeh's list of origins cannot say "any port", so it is left open and `guard` takes its place.
    logging.getLogger("bokeh.server.util").setLevel(logging.ERROR)
    if not is_loopback(address):
        print(
            "Anyone who can reach this address can use ESL; see docs/hosting.md.", file=sys.stderr
        )
    try:
        server = pn.serve(
            {"/": Path(__file__).with_name("app.py"), "app": Path(__file__).with_name("app.py")},
            address=address,
            port=port,
            websocket_origin="*",
            show=False,
            start=False,
            verbose=False,
            warm=True,
            # A closed page ends its calibration within seconds, not half a minute.
            check_unused_sessions_milliseconds=1000,
            unused_session_lifetime_milliseconds=5000,
        )
    except OSError as error:
        taken = error.errno == errno.EADDRINUSE
        remedy = "Choose another with --port." if taken else "Check --address and --port."
        print(
            f"Error: Cannot listen on {address}:{port}: {error.strerror}. {remedy}", file=sys.stderr
        )
        sys.exit(2)
    guard(server._tornado, own_names(address, names))
    host = socket.gethostname() if address in ("0.0.0.0", "::", "") else address
    host = f"[{host}]" if ":" in host else host
    print(f"ESL is at http://{host}:{server.port}/ until you press Ctrl-C.", file=sys.stderr)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    server.start()
    if show:
        server.show("/")
    try:
        server.io_loop.start()
    except KeyboardInterrupt:
        QUEUE.stop_all()


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), sys.argv[3] == "1", sys.argv[4:])
