"""The files of a study: remove one, or add another."""

from functools import partial
from html import escape

import panel as pn

from dashboard.components.drop_zone import DropZone
from dashboard.components.html import Html
from dashboard.components.widgets import button
from dashboard.state import Session, bundled_name


class FileList:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._names: list[str] = []
        self._rows = pn.Column(margin=(0, 10), styles={"max-height": "220px", "overflow": "auto"})
        self._add = DropZone(
            session.add_files,
            several=True,
            prompt="Add another experiment or plate",
            hint="",
            css_classes=["compact"],
            margin=(6, 10),
        )
        self.layout = pn.Column(self._rows, self._add, margin=(8, 0, 0, 0))

    def _remove(self, name: str) -> None:
        self._session.change_uploads(lambda old: tuple(one for one in old if one.name != name))

    def show(self) -> None:
        uploads = self._session.uploads
        self.layout.visible = bool(uploads) or not bundled_name(self._session.measurements)
        self._rows.visible = len(uploads) > 1
        self._add.pasting = any(upload.name.startswith("pasted cells") for upload in uploads)
        if (names := [upload.name for upload in uploads]) != self._names:
            self._names, self._rows.objects = names, [self._row(name) for name in names]

    def _row(self, name: str) -> pn.Row:
        label = Html(content=f'<p style="overflow-wrap: anywhere">{escape(name)}</p>')
        remove = button("Remove", partial(self._remove, name), "small", align="center")
        return pn.Row(label, remove, margin=0)
