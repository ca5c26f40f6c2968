"""Fetching the publishers' price and load files into a workspace."""
