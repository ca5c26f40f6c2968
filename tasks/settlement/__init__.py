"""A cleared day's accounts, as the rows that are stored."""
