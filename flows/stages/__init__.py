"""What the two flows share: their Prefect tasks, and the stages made of them."""
