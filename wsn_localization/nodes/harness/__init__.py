"""Runs the nodes as real processes and talks to them, for the demo, tests and benchmarks."""
