"""Three-phase feeder tables: their columns, and the nodal network that their rows describe."""
