"""Simulated robots and radios."""
