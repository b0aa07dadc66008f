"""Networks, the outbox and the relay."""
