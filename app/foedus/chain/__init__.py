"""The node, the contract bindings, the outbox and the sandbox."""
