"""Tokens and approvals: what users do, and what the contracts will decide."""
