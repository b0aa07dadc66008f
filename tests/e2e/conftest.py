from tests.support.cli import founded_museums, museums

__all__ = ["founded_museums", "museums"]

# They need a build or an installation, so `make test-shipped` names them.
collect_ignore = ["shipped"]
