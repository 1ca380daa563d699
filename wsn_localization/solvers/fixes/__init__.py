"""Positions from the readings of one epoch alone. The last axis of every array is the epoch."""
