import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("ESL_REAL_DATA")
    if not folder:
        pytest.skip("ESL_REAL_DATA does not name the folder of public measurements")
    return Path(folder)
