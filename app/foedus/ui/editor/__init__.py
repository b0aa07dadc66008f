"""The policy editor: a rule builder, and Cedar text."""
