"""The headers in which a service learns who is asking. Their values are percent-encoded."""

IDENTITY = tuple(
    f"X-Foedus-{name}"
    for name in ("Person", "Organization", "Delegator", "Token", "Action", "Resource")
)
