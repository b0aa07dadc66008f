"""Keystores, remembered passphrases and signing."""
