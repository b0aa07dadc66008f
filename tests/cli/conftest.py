from tests.support.cli import founded_museums, museums

__all__ = ["founded_museums", "museums"]
