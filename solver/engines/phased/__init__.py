"""`newton` on three-phase feeders: an interior-point method on the exact nodal equations."""
