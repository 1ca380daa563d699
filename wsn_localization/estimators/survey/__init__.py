"""Calibration without odometry."""
