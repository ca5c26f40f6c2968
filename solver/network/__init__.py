"""The wires: a feeder's data, its power flow and its limits."""
