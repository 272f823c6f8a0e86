"""The least that Panel can do: one slider that updates one Bokeh data source."""

import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource
from bokeh.plotting import figure

doses = np.geomspace(1e-4, 1e3, 175)
source = ColumnDataSource({"x": doses, "y": 1 / (1 + doses)}, name="lines")
plot = figure(x_axis_type="log", y_range=(0, 1), width=570, height=290)
plot.line("x", "y", source=source)
slider = pn.widgets.FloatSlider(start=0.1, end=10, step=0.1, value=1)
slider.param.watch(lambda event: source.data.update(y=1 / (1 + doses / event.new)), "value")
pn.Row(slider, plot).servable()
