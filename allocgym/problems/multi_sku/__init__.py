"""Several SKUs that share warehouse capacity."""
