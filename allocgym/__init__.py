"""Choose stock, then allocate it to arrivals: environments, baselines, bounds and agents."""
