"""Recursive filters, which know nothing of robots or radios."""
