"""The outcomes of a decision, in the order of `Verdict` in the contracts."""

from enum import IntEnum, auto


class Verdict(IntEnum):
    UNDECIDED = 0
    ALLOWED = auto()
    NOT_RECOGNIZED = auto()
    PERSON_INVITED = auto()
    PERSON_SUSPENDED = auto()
    PERSON_REVOKED = auto()
    MEMBERSHIP_ENDED = auto()
    KEY_REVOKED = auto()
    RECORD_OUTDATED = auto()
    ORGANIZATION_INACTIVE = auto()
    UNKNOWN_SERVICE = auto()
    SERVICE_SUSPENDED = auto()
    PROVIDER_INACTIVE = auto()
    UNKNOWN_ACTION = auto()
    UNKNOWN_RESOURCE = auto()
    RESOURCE_REQUIRED = auto()
    RESOURCE_OUTDATED = auto()
    REQUIREMENT_UNMET = auto()
    NO_RULE_PERMITS = auto()
    RULE_FORBIDS = auto()
    EVALUATION_FAILED = auto()
    STATEMENT_MISSING = auto()
    UNKNOWN_TOKEN = auto()
    NOT_HOLDER = auto()
    TOKEN_REVOKED = auto()
    TOKEN_EXPIRED = auto()
    TOKEN_STALE = auto()
    WRONG_TARGET = auto()
    GENERAL_NOT_ACCEPTED = auto()
    DELEGATION_FORBIDDEN = auto()
    SELF_DELEGATION = auto()
    APPROVAL_REQUIRED = auto()
    UNKNOWN_APPROVAL = auto()
    APPROVAL_PENDING = auto()
    APPROVAL_REJECTED = auto()
    APPROVAL_WITHDRAWN = auto()
    APPROVAL_EXPIRED = auto()
    APPROVAL_OUTDATED = auto()
    APPROVAL_SPENT = auto()
    APPROVER_CHANGED = auto()
    OUT_OF_TURN = auto()
    NOT_APPROVER = auto()
    OWN_REQUEST = auto()
    SECOND_APPROVAL = auto()

    @property
    def code(self) -> str:
        """A stable name for scripts."""
        return self.name.lower()

    @property
    def by_policy(self) -> bool:
        """Whether a condition decided it, so that an explanation can say which."""
        return Verdict.REQUIREMENT_UNMET <= self <= Verdict.STATEMENT_MISSING

    @property
    def about_person(self) -> bool:
        return Verdict.PERSON_INVITED <= self <= Verdict.ORGANIZATION_INACTIVE

    def reason(self, who: str = "the person") -> str:
        """A clause, to follow "because"."""
        return _REASONS[self].format(who=who)


_REASONS = {
    Verdict.UNDECIDED: "no decision was reached",
    Verdict.ALLOWED: "the policy allows it",
    Verdict.NOT_RECOGNIZED: "this key is not enrolled, or its person's record has just changed",
    Verdict.PERSON_INVITED: "{who} is invited and has no key yet",
    Verdict.PERSON_SUSPENDED: "{who} is suspended",
    Verdict.PERSON_REVOKED: "{who} has been revoked",
    Verdict.MEMBERSHIP_ENDED: "{who}'s membership has ended",
    Verdict.KEY_REVOKED: "{who}'s key has been revoked or replaced",
    Verdict.RECORD_OUTDATED: (
        "{who} has a value that the federation no longer allows, which a manager must correct"
    ),
    Verdict.ORGANIZATION_INACTIVE: "{who}'s organization is suspended or no longer a member",
    Verdict.UNKNOWN_SERVICE: "the service is not on offer",
    Verdict.SERVICE_SUSPENDED: "the service is suspended",
    Verdict.PROVIDER_INACTIVE: "the service's organization is suspended or no longer a member",
    Verdict.UNKNOWN_ACTION: "the service has no such action",
    Verdict.UNKNOWN_RESOURCE: "the resource does not exist, or has just changed",
    Verdict.RESOURCE_REQUIRED: "the service has resources, and none was named",
    Verdict.RESOURCE_OUTDATED: (
        "the resource has a value that the federation no longer allows, "
        "which a manager must correct"
    ),
    Verdict.REQUIREMENT_UNMET: "{who} does not meet the federation requirement",
    Verdict.NO_RULE_PERMITS: "no rule of the policy allows it for {who}",
    Verdict.RULE_FORBIDS: "a rule of the policy forbids it for {who}",
    Verdict.EVALUATION_FAILED: "a rule of the policy could not be evaluated for {who}",
    Verdict.STATEMENT_MISSING: (
        "the policy tests a sealed value, and {who}'s organization has no current statement on it"
    ),
    Verdict.UNKNOWN_TOKEN: "there is no such token",
    Verdict.NOT_HOLDER: "the token belongs to someone else",
    Verdict.TOKEN_REVOKED: "the token, or one that it was delegated from, has been revoked",
    Verdict.TOKEN_EXPIRED: "the token has expired",
    Verdict.TOKEN_STALE: "the token is stale: what it was judged on has changed, so refresh it",
    Verdict.WRONG_TARGET: "the token is for another service, action or resource",
    Verdict.GENERAL_NOT_ACCEPTED: "the service does not accept general tokens",
    Verdict.DELEGATION_FORBIDDEN: "the service or the giver does not allow this delegation",
    Verdict.SELF_DELEGATION: "nobody can delegate a token to themselves",
    Verdict.APPROVAL_REQUIRED: "the service needs approvals first",
    Verdict.UNKNOWN_APPROVAL: "there is no such request for approval, or it is for something else",
    Verdict.APPROVAL_PENDING: "the request is still waiting for an approval",
    Verdict.APPROVAL_REJECTED: "the request was rejected",
    Verdict.APPROVAL_WITHDRAWN: "the request was withdrawn",
    Verdict.APPROVAL_EXPIRED: "the request has expired",
    Verdict.APPROVAL_OUTDATED: "the service has changed its approvals since the request was made",
    Verdict.APPROVAL_SPENT: "the request's approvals have already been used",
    Verdict.APPROVER_CHANGED: "someone who approved has since been changed, suspended or revoked",
    Verdict.OUT_OF_TURN: "that is not what comes next",
    Verdict.NOT_APPROVER: "{who} is not among those who may give this approval",
    Verdict.OWN_REQUEST: "nobody can approve or reject their own request",
    Verdict.SECOND_APPROVAL: "{who} has already given one approval of this request",
}
