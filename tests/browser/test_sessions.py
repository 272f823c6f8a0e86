"""The server runs in this process here, so that its threads and objects can be counted."""

import asyncio
import gc
import logging
import threading
import time

import panel as pn
import pytest
from playwright.sync_api import expect

from dashboard.components.figure_card import FigureCard
from dashboard.page import Page
from dashboard.state import Session
from tests.browser.driver import ROOT, Visitor, free_port
from tests.browser.test_calibrate import upload_screen


@pytest.fixture
def address(tmp_path, monkeypatch):
    monkeypatch.setenv("ESL_WORKSPACES", str(tmp_path))
    # A write to a page that has just closed is logged. Pytest would keep that record, and through
    # its traceback the session.
    logging.disable(logging.ERROR)
    port, servers = free_port(), []

    def serve():
        asyncio.set_event_loop(asyncio.new_event_loop())
        server = pn.serve(
            {"/": ROOT / "dashboard" / "app.py", "gallery": ROOT / "tests/browser/gallery.py"},
            port=port,
            address="127.0.0.1",
            start=False,
            show=False,
            websocket_origin=f"localhost:{port}",
            check_unused_sessions_milliseconds=500,
            unused_session_lifetime_milliseconds=3000,
        )
        server.start()
        servers.append(server)
        server.io_loop.start()

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    while thread.is_alive() and not servers:
        time.sleep(0.05)
    yield f"http://localhost:{port}/"
    servers[0].io_loop.add_callback(servers[0].io_loop.stop)
    thread.join()
    logging.disable(logging.NOTSET)


def threads():
    return [thread.name for thread in threading.enumerate() if thread.name.startswith("esl")]


def leftovers():
    # Listing all objects while a thread builds a tuple would break that thread.
    if running := threads():
        return running
    gc.collect()
    return [
        type(item).__name__
        for item in gc.get_objects()
        if type(item) in (Session, Page, FigureCard)
    ]


def test_closed_sessions_leave_no_thread_and_no_session_behind(browser, address, tmp_path):
    # One profile, whose cache makes the loads quicker. Each page forgets the last one's work.
    context = browser.new_context(viewport={"width": 1000, "height": 600})
    context.add_init_script("try { localStorage.clear() } catch {}")
    visitor = Visitor(browser, address, context=context)
    visitor.tab("Calibrate", settle=False)
    upload_screen(visitor, tmp_path, 1)
    visitor.calibrate()
    visitor.tab("Results")
    visitor.tab("Export")
    assert leftovers()  # the count can see an open session
    visitor.page.close()
    # Minutes of work, left running: only the page's closing can end it in time.
    visitor = Visitor(browser, address, context=context)
    visitor.tab("Calibrate", settle=False)
    visitor.page.get_by_role("heading", name="Options", exact=True).click()
    model = visitor.shown(visitor.page.locator("select", has_text="metabolic")).first
    model.select_option(label=model.get_by_text("metabolic").text_content())
    visitor.click("Start")
    expect(visitor.text("Provisional")).to_be_visible()
    assert "esl-job" in threads()
    visitor.page.close()
    # HoloViews keeps its streams in global tables, and these cards have some.
    visitor = Visitor(browser, f"{address}gallery", context=context)
    visitor.tab("Results")
    visitor.page.mouse.click(*visitor.place("Line", 7, 40))
    expect(visitor.text("[cell 2007]")).to_be_visible()
    context.close()
    for _ in range(100):
        if not leftovers():
            break
        time.sleep(0.3)
    assert leftovers() == []
