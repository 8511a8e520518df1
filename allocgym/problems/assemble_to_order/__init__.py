"""Assemble-to-order problems in which components are ordered once."""
