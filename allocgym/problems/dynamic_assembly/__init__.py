"""Assemble-to-order problems with replenishment, backlog and a lead time."""
