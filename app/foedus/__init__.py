"""Foedus: shared services for organizations that do not trust one another."""

__version__ = "0.1.0"
