"""Fulfillment with spillover and abandonment."""
