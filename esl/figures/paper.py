"""One page of a figure. Places are in points from its top left corner."""

from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D


class Paper:
    def __init__(self, width: float, height: float) -> None:
        self.width, self.height = width, height
        self.figure = Figure((width / 72, height / 72), 144)
        FigureCanvasAgg(self.figure)
        shares = Affine2D().scale(1 / width, -1 / height).translate(0, 1)
        self.points = shares + self.figure.transFigure

    def write(self, left: float, top: float, text: str, va: str = "top", **style: Any) -> None:
        if text:
            self.figure.text(left, top, text, transform=self.points, va=va, **style)

    def add(self, artist: Any) -> None:
        artist.set_transform(self.points)
        self.figure.add_artist(artist)

    def axes(self, left: float, top: float, width: float, height: float) -> Any:
        across, down = self.width, self.height
        box = (left / across, 1 - (top + height) / down, width / across, height / down)
        return self.figure.add_axes(box)
