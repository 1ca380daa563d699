"""Beacons from ranges alone: those of a carried tag, and those between the beacons."""
