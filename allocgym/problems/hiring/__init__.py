"""Interviewing candidates, and making offers that they may decline."""
