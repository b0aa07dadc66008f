"""An auditor's questions of the trail in `operations.audit`. None of them needs a key."""
