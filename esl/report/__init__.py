"""Every figure and table of a result, for the dashboard and for the report."""
