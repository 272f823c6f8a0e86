"""What Panel's Tabs and Tabulator lack: keys, roles for screen readers, and a typed filter."""

from panel.custom import JSComponent


class AddOns(JSComponent):
    _esm = "add_ons.js"
