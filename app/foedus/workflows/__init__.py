"""Composes a process with its services' policies, and plans how to evaluate them. No I/O."""
