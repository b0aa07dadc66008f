"""Local databases: what a home keeps, and the index of a federation's events."""
