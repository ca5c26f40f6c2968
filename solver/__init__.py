"""The market's mathematics, on arrays. It knows nothing of files, dates, Prefect or DuckDB."""
