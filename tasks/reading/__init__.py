"""Decoding of users' text and tables, however they were saved."""
