"""The matching problem and its four generators."""
