"""Keeps an OpenDSS model whole, as three-phase tables."""
