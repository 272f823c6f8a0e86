"""From tables to charts, and from charts to the screen, to print and to HoloViews."""
