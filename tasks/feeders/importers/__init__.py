"""Converters from other tools' network models to feeder tables."""
