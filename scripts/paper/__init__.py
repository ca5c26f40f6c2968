"""Builds the tables and series of the built-in studies `paper-*`, after Haider et al. (2020)."""
