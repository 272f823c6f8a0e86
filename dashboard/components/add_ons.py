"""What Panel's Tabs and Tabulator lack: keys, roles, a typed filter, and a cheaper layout."""

from panel.custom import JSComponent


class AddOns(JSComponent):
    _esm = "add_ons.js"
