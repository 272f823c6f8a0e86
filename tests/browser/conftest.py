import os

import pytest

from tests.browser.driver import CHROMIUM, Visitor, chromium, panel_serve, serving


@pytest.fixture(scope="session")
def browser():
    if not CHROMIUM:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "Chromium is not on PATH or in ESL_CHROMIUM"
        )
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="session")
def server(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    with serving(panel_serve(), folder, ESL_CALIBRATIONS_AT_ONCE="1") as address:
        yield address, folder / "server.log"


@pytest.fixture
def visit(browser, server):
    """Opens the page in a fresh browser. No visit may end with an error or an outside request."""
    (address, log), visitors = server, []
    logged = len(log.read_text())

    def open_page(**options):
        visitors.append(Visitor(browser, address, **options))
        return visitors[-1]

    yield open_page
    for visitor in visitors:
        visitor.context.close()
        assert not visitor.problems
    # Panel logs its own write to a page that has just been closed.
    tracebacks = log.read_text()[logged:].split("Traceback")[1:]
    assert not [text for text in tracebacks if "ClosedError" not in text]
