"""Radio drivers' messages as readings, by descriptions in YAML. For the nodes and for bags."""
