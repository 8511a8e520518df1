"""Evaluation, suites, the result store and reports."""
