"""What a new resource is worth at a bus, and how much of it fits there."""
