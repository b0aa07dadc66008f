"""What a gateway does, whatever serves it over HTTP, and what its users and auditors do."""
