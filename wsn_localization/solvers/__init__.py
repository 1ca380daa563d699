"""One-shot solvers: fixes, beacon placement and the smoother."""
