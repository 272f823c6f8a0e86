import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

import esl
from tests.cases import calibrated, screen

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_document_left_current():
    """A callback that a server's end cuts short leaves its document as Bokeh's current one."""
    yield
    left = getattr(sys.modules.get("bokeh.io.doc"), "_PATCHED_CURDOCS", None)
    if isinstance(left, list):
        left.clear()


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("ESL_REAL_DATA")
    if not folder:
        pytest.skip("ESL_REAL_DATA does not name the folder of public measurements")
    return Path(folder)


@pytest.fixture(scope="session")
def demo_result():
    return esl.calibrate(esl.read_measurements("demo"), particles=4000)


@pytest.fixture(scope="session")
def small_result():
    """Two drugs with one curve each."""
    return calibrated(screen(2), particles=500, runs=2)


@pytest.fixture(scope="session")
def example_result():
    """Two lines in two environments, in three experiments."""
    return esl.calibrate(esl.read_measurements("example"), particles=500, runs=2)
