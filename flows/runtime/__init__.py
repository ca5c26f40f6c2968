"""Prefect's machinery: its server, the workers, progress and the journal."""
