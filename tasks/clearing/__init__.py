"""The work that goes to a core or a cluster."""
