"""Run with: panel serve dashboard/app.py --address 127.0.0.1"""

import panel as pn

from dashboard.page import STYLE, Page
from dashboard.state import Session

pn.extension("tabulator", raw_css=[STYLE], sizing_mode="stretch_width")
Page(Session()).servable(title="ESL")
