"""The audit trail, an auditor's questions of it, and proofs for outsiders."""
