"""The gateway over HTTP, and middleware for the Python services behind it."""
