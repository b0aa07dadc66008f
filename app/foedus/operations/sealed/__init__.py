"""Sealed values, the statements on them, and their audit."""
