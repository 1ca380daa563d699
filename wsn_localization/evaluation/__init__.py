"""Metrics, the report and the papers' experiments."""
