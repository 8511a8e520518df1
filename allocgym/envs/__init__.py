"""Step kernels, their Gymnasium and Stable-Baselines3 faces, and rendering."""
