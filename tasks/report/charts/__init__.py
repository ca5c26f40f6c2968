"""The report's charts, one module for each section of the page."""
