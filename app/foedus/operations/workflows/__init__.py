"""Workflows: defining and planning them, and taking people through them."""
