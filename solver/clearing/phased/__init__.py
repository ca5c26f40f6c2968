"""Clearing a three-phase feeder: schedule, let the controls act, and confirm by a power flow."""
