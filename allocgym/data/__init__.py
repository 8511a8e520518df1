"""Tables and logs into problems."""
