"""Run folders, map files, configs and results."""
