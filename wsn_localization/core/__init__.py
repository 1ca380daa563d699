"""Plain records: measurements, estimates, the beacon map, settings and errors."""
