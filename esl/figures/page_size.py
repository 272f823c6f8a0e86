"""The size at which figures are printed."""

from dataclasses import dataclass

from esl.errors import InputError

WIDTHS_MM = (85, 114, 174)  # a journal's one, one and a half, and two columns


@dataclass(frozen=True)
class Page:
    width_mm: float = 174
    font_size: float = 7
    dpi: int = 300
    columns: int = 1  # of charts, in a figure of several

    def __post_init__(self) -> None:
        for name, value, low, high in (
            ("width", self.width_mm, 50, 400),
            ("font size", self.font_size, 5, 14),
            ("resolution", self.dpi, 50, 1200),
        ):
            if not low <= value <= high:
                raise InputError(f"The {name} must be from {low} to {high}, not {value:g}.")

    @property
    def height_mm(self) -> float:
        """The most that a figure takes: a journal's page, or more for a poster's width."""
        return max(230, 1.3 * self.width_mm)
