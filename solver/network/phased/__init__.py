"""Unbalanced feeders: every conductor is a node, and every element is its primitive admittance."""
