"""The Panel dashboard. `app.py` is the script that `panel serve` runs."""
