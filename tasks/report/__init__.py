"""The HTML report: queries, charts, page and exports."""
