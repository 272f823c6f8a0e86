"""The plate as a heat map, with its quality, and the editor that gives its wells their contents."""

from collections import deque
from html import escape
from typing import NamedTuple

import pandas as pd
import panel as pn

from dashboard.components.cards import card, card_top
from dashboard.components.cell_grid import CellGrid
from dashboard.components.downloads import download
from dashboard.components.drop_zone import DropZone
from dashboard.components.html import Html, caption
from dashboard.components.widgets import button
from dashboard.state import Notice, Session
from dashboard.uploads import Upload
from dashboard.views.plate_picture import key_html, plate_cells, quality_html
from dashboard.views.plate_tools import Edit, PlateTools
from dashboard.views.tab import choose_among
from esl.data import Reading
from esl.data.plate_map import PlateMap, maps_as_read, maps_of, maps_text
from esl.data.plate_quality import MOST_PLATES
from esl.data.plate_wells import ROW_LETTERS, last_signals, plate_shape
from esl.data.reading import plate_map_text
from esl.errors import InputError

_MOST_UNDOS, _LARGEST_MAP_BYTES = 100, 5 * 10**6
_EVERYTHING = [[0, 0, 15, 23]]
_HOW = "Drag over wells, or use Shift and the arrow keys. Hold Ctrl to add more."


class _FileMap(NamedTuple):
    """The map of one file."""

    option: str | None  # the import option `plate_map`; None if the file has its own map or none
    plates: dict[str, PlateMap]


def _can_be_drawn(reading: Reading) -> bool:
    """Whether a table with its own doses has a few plates, and tells them apart."""
    if reading.measurements is None or reading.plates.empty:
        return False
    wells = reading.measurements.as_read
    few = wells["plate"].nunique() <= MOST_PLATES
    return few and not wells.duplicated(["plate", "well", "treatment_h", "growth_h"]).any()


class PlateEditor:
    """`tools` and `layout` are two cards, so that the curves can stand beside the plate."""

    def __init__(self, session: Session) -> None:
        self._session = session
        # An edit shows here at once, while the files are still being read with it.
        self._maps: dict[str, _FileMap] = {}
        self._history: deque[dict[str, _FileMap]] = deque(maxlen=_MOST_UNDOS)
        self._signals: dict[tuple[str, str], pd.Series] = {}  # by file and plate
        self._checksums: set[str] = set()

        self._grid = CellGrid(title="Plate", css_classes=["plate"], margin=0)
        self._grid.param.watch(lambda _: self._show_step(), "selection")
        self._grid.param.watch(lambda _: self._undo(), "undo_wanted")
        self._plate = pn.widgets.Select(width=230, sizing_mode="fixed", margin=(0, 4))
        self._plate.param.watch(lambda _: self._draw(), "value")
        self._edit_button = button("Edit the map", lambda: self._open(True))
        self._title, self._key, self._step = Html(content="<h3>Plate</h3>"), Html(), Html()
        top = card_top(self._title, self._plate, self._edit_button)
        self.layout = card(top, self._grid, self._key, visible=False)

        self._all_plates = pn.widgets.Checkbox(
            label="Edit all plates", value=True, sizing_mode="fixed", width=110, align="center"
        )
        self._undo_button = button("Undo", self._undo)
        opener = DropZone(
            self._use_saved,
            _LARGEST_MAP_BYTES,
            prompt="Open a map",
            hint="",
            css_classes=["compact"],
            sizing_mode="fixed",
            width=104,
            margin=(4, 3),
        )
        controls = [self._all_plates, self._undo_button, opener, button("Save the map", self._save)]
        self.tools = card(
            card_top(self._step, *controls, button("Done", lambda: self._open(False))),
            PlateTools(self._apply).layout,
            visible=False,
        )

    def next_step(self, upload: Upload) -> str:
        """What a file's map still lacks. Until it is whole, the reader's refusal is no error."""
        reading = upload.reading
        unreadable_map = upload.options.plate_map and reading.plate_map is None
        if reading.measurements or upload.name not in self._maps or unreadable_map:
            return ""
        plates = self._maps[upload.name].plates.values()
        if not any(plate.has("treated") for plate in plates):
            return (
                "Say what is in the wells. Select some, then name their cell line, give their "
                "doses, or mark them as controls or blanks. The curves will appear here."
            )
        if not any(plate.has("control") for plate in plates):
            return "Now select the untreated wells, and mark them as controls."
        return ""

    def show(self) -> None:
        # Tables that have their own doses are only shown, and give way to plates that need a map.
        mapped = [one for one in self._session.uploads if one.needs_map]
        shown = mapped or [one for one in self._session.uploads if _can_be_drawn(one.reading)]
        self._signals = {
            (one.name, plate): signal
            for one in shown
            for plate, signal in last_signals(one.reading.plates).items()
        }
        names = {name for name, _ in self._signals}
        uploads = [one for one in shown if one.name in names]
        self._maps = {one.name: self._map_of(one) for one in uploads}
        self.layout.visible = bool(self._maps)
        checksums = {one.checksum for one in uploads}
        if other_files := checksums != self._checksums:
            self._history.clear()
            every = [plate for one in self._maps.values() for plate in one.plates.values()]
            self._all_plates.value = all(plate == every[0] for plate in every)
        self._checksums = checksums
        if self._maps:
            labels = {self._label(*key): key for key in self._signals}
            self._plate.visible = self._all_plates.visible = len(labels) > 1
            choose_among(self._plate, labels)
            self._draw()
        is_read = self._session.reading and self._session.reading.measurements
        if (unfinished := not is_read and any(map(self.next_step, uploads))) or other_files:
            self._open(bool(unfinished))
        self._edit_button.visible = bool(mapped) and not self.tools.visible

    def _map_of(self, upload: Upload) -> _FileMap:
        """The map as the reader saw it. The editor's own stays even if the reader refused it."""
        plates = [plate for name, plate in self._signals if name == upload.name]
        option, own = upload.options.plate_map, self._maps.get(upload.name)
        if not upload.needs_map and (data := upload.reading.measurements):
            return _FileMap(option, maps_as_read(data.as_read, plates))
        if own and list(own.plates) == plates and maps_text(own.plates) == option:
            return own
        return _FileMap(option, maps_of(upload.reading.plate_map, plates))

    def _label(self, name: str, plate: str) -> str:
        if len(self._maps) == 1:
            return plate
        return name if len(self._maps[name].plates) == 1 else f"{name}, {plate}"

    def _open(self, editing: bool) -> None:
        if editing != self.tools.visible:
            self.tools.visible, self._edit_button.visible = editing, not editing
            self._grid.selection = _EVERYTHING if editing else []

    @property
    def _shown_map(self) -> PlateMap:
        name, plate = self._plate.value
        return self._maps[name].plates[plate]

    @property
    def _selected(self) -> list[str]:
        wells = (
            f"{ROW_LETTERS[row]}{column + 1}"
            for block in self._grid.blocks
            for row in range(block.top, block.bottom + 1)
            for column in range(block.left, block.right + 1)
        )
        measured = self._signals.get(self._plate.value, {})
        return [well for well in dict.fromkeys(wells) if well in measured]

    def _draw(self) -> None:
        signal, plate_map = self._signals[self._plate.value], self._shown_map
        rows, columns = shape = plate_shape(signal.index)
        numbers = [str(column + 1) for column in range(columns)]
        self._grid.show(list(ROW_LETTERS[:rows]), numbers, plate_cells(signal, plate_map, shape))
        self._key.content = key_html(signal, plate_map) + quality_html(signal, plate_map)
        self._undo_button.disabled = not self._history
        self._show_step()

    def _show_step(self) -> None:
        wells = self._selected
        if wells and len(self._grid.blocks) == 1:
            which = wells[0] if len(wells) == 1 else f"{wells[0]} to {wells[-1]}"
        else:
            which = f"the {len(wells)} selected wells" if wells else "each well"
        self._step.content = f"<h3>Plate map: what is in {escape(which)}?</h3>{caption(_HOW)}"

    def _is_edited(self, name: str, plate: str) -> bool:
        return self._all_plates.value or (name, plate) == self._plate.value

    def _apply(self, edit: Edit) -> None:
        maps, wells = dict(self._maps), self._selected
        try:
            if not wells:
                raise InputError("First select wells, by dragging over the plate.")
            for name, (_, before) in self._maps.items():
                after = {
                    plate: edit(plate_map, wells) if self._is_edited(name, plate) else plate_map
                    for plate, plate_map in before.items()
                }
                if after != before:
                    maps[name] = _FileMap(maps_text(after), after)
        except InputError as error:
            self._session.notice = Notice(str(error))
        else:
            self._change(maps)

    def _use_saved(self, _: str, content: bytes) -> None:
        text = plate_map_text(content)
        edited = {name for name, plate in self._signals if self._is_edited(name, plate)}
        self._change(self._maps | {name: self._maps[name]._replace(option=text) for name in edited})

    def _change(self, maps: dict[str, _FileMap]) -> None:
        if maps != self._maps:
            self._history.append(self._maps)
            self._use(maps)

    def _undo(self) -> None:
        if self._history:
            self._use(self._history.pop())

    def _use(self, maps: dict[str, _FileMap]) -> None:
        self._maps, self._session.notice = maps, None
        self._session.change_options(
            lambda one: one.options.replacing(plate_map=maps[one.name].option), list(maps)
        )
        self._draw()

    def _save(self) -> None:
        text = maps_text(self._maps[self._plate.value[0]].plates)
        download(self._session, "plate-map.csv", lambda: text.encode("utf-8-sig"))
