"""Feeder tables: reading, checking and writing them, and importing other tools' models."""
