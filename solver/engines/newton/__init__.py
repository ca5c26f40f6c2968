"""The `newton` solver: a primal-dual interior-point method on the exact AC equations."""
