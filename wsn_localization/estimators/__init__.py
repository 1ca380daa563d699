"""One estimator for each job, and the timeline that screens and orders their input."""
