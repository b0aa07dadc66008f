"""Reads staff lists, as people really save them."""
