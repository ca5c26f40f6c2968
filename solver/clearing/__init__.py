"""From cases to confirmed schedules: solve, confirm, repair, fall back and explain."""
