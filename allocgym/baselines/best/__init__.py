"""The policy `best`, which searches the stock and races the other policies."""
