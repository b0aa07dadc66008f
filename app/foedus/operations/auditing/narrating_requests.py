"""The sentences for events of approvals, workflows and sealed values."""

from collections.abc import Mapping
from typing import Any

from foedus.model.verdict import Verdict

_SENTENCES = {
    "ApprovalAsked": "{person} asked for approval to use {targets}, as request {request}",
    "AskRefused": "{actor} was refused a request for approval to use {target}",
    "AnswerRefused": "{actor} was refused an answer to request {request}",
    "ApprovalWithdrawn": "{actor} withdrew request {request}",
    "WorkflowSet": "{actor} set the workflow {workflow} of {org}",
    "WorkflowWithdrawn": "{actor} withdrew the workflow {workflow} of {org}",
    "RunStarted": "{person} started the workflow {workflow}, as run {run}",
    "RunRefused": "{actor} was refused a run of the workflow {workflow}",
    "RunAbandoned": "{person} abandoned run {run}",
    "AuditKeySet": "{actor} set the key with which {org} audits sealed values",
    "StatementLodged": "{actor} made a statement to {provider} on a sealed value of {person}",
    "StatementReported": "{actor} of {provider} reported a false statement by {org} on {person}",
}


def template(name: str, args: Mapping[str, Any]) -> str | None:
    match name:
        case "ApprovalAnswered":
            return (
                f"{{person}} {'approved' if args['approved'] else 'rejected'} request {{request}}"
            )
        case "ApprovalSpent":
            what = "token {token}" if args["token"] else "a step of run {run}"
            return f"{{actor}} used the approvals of request {{request}} for {what}"
        case "StepDecided":
            verb = "was allowed" if args["verdict"] == Verdict.ALLOWED else "was refused"
            return f"{{person}} {verb} {{target}}, as a step of run {{run}}"
    return _SENTENCES.get(name)
