"""What a layout of beacons is worth over an area, and where to add more."""
