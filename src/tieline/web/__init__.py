"""The style and the charts that the report and the console share, and the report's own page."""
