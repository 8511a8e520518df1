"""Problem types, arrival models, generators and the JSON format."""
