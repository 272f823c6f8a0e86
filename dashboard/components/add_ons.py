"""What Panel's Tabs and Tabulator lack: keys, roles, a typed filter, and rest for closed tabs."""

from panel.custom import JSComponent


class AddOns(JSComponent):
    _esm = "add_ons.js"
