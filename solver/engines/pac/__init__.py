"""Proximal atomic coordination, equations (10)-(16): one atom per bus, talking only to its neighbours."""
