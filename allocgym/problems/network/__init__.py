"""Network revenue management with flexible products."""
