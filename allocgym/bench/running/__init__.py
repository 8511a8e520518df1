"""From a suite to its stored cells: planning, the store, and workers near and far."""
