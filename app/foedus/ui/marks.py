"""The badge for each status."""

from foedus.ui.theme import Tone
from foedus.ui.translation import tr_in
from foedus.ui.widgets.notices import Mark

_MARKS = {
    "active": Mark(tr_in("status", "Active"), Tone.GOOD, "check-circle"),
    "valid": Mark(tr_in("status", "Valid"), Tone.GOOD, "check-circle"),
    "offered": Mark(tr_in("status", "Offered"), Tone.GOOD, "check-circle"),
    "applied": Mark(tr_in("status", "Applied"), Tone.GOOD, "check-circle"),
    "allowed": Mark(tr_in("status", "Allowed"), Tone.GOOD, "check-circle"),
    "available": Mark(tr_in("status", "Available"), Tone.GOOD, "check-circle"),
    "approved": Mark(tr_in("status", "Approved"), Tone.GOOD, "check-decagram"),
    "used": Mark(tr_in("status", "Used"), Tone.GOOD, "check-decagram"),
    "done": Mark(tr_in("status", "Done"), Tone.GOOD, "check-decagram"),
    "current": Mark(tr_in("status", "Current"), Tone.GOOD, "check-decagram"),
    "invited": Mark(tr_in("status", "Invited"), Tone.ACCENT, "email-outline"),
    "open": Mark(tr_in("status", "Open"), Tone.ACCENT, "clock-outline"),
    "scheduled": Mark(tr_in("status", "Scheduled"), Tone.ACCENT, "clock-outline"),
    "waiting": Mark(tr_in("status", "Waiting"), Tone.ACCENT, "clock-outline"),
    "suspended": Mark(tr_in("status", "Suspended"), Tone.WARNING, "pause-circle"),
    "blocked": Mark(tr_in("status", "Blocked"), Tone.WARNING, "pause-circle"),
    "stale": Mark(tr_in("status", "Stale"), Tone.WARNING, "refresh"),
    "out of date": Mark(tr_in("status", "Out of date"), Tone.WARNING, "refresh"),
    "underway": Mark(tr_in("status", "Underway"), Tone.ACCENT, "play-circle"),
    "needs you": Mark(tr_in("status", "Needs you"), Tone.WARNING, "bell-ring"),
    "alert": Mark(tr_in("status", "Alert"), Tone.WARNING, "bell-ring"),
    "revoked": Mark(tr_in("status", "Revoked"), Tone.DANGER, "close-circle"),
    "expelled": Mark(tr_in("status", "Expelled"), Tone.DANGER, "close-circle"),
    "rejected": Mark(tr_in("status", "Rejected"), Tone.DANGER, "close-circle"),
    "refused": Mark(tr_in("status", "Refused"), Tone.DANGER, "close-circle"),
    "unreadable": Mark(tr_in("status", "Unreadable"), Tone.DANGER, "close-circle"),
    "loses": Mark(tr_in("status", "Loses"), Tone.DANGER, "minus-circle"),
    "gains": Mark(tr_in("status", "Gains"), Tone.GOOD, "plus-circle"),
    "keep": Mark(tr_in("status", "Keep"), Tone.GOOD, "check"),
    "revoke": Mark(tr_in("status", "Revoke"), Tone.DANGER, "close"),
    "expired": Mark(tr_in("status", "Expired"), Tone.MUTED, "timer-off-outline"),
    "ended": Mark(tr_in("status", "Ended"), Tone.MUTED, "timer-off-outline"),
    "abandoned": Mark(tr_in("status", "Abandoned"), Tone.MUTED, "timer-off-outline"),
    "withdrawn": Mark(tr_in("status", "Withdrawn"), Tone.MUTED, "minus-circle"),
    "left": Mark(tr_in("status", "Left"), Tone.MUTED, "minus-circle"),
    "retired": Mark(tr_in("status", "Retired"), Tone.MUTED, "minus-circle"),
    "not available": Mark(tr_in("status", "Not available"), Tone.MUTED, "minus-circle"),
    "void": Mark(tr_in("status", "Void"), Tone.MUTED, "minus-circle"),
}


def mark(status: str) -> Mark:
    return _MARKS[status]


def outcome_mark(allowed: bool | None) -> Mark | str:
    return "" if allowed is None else mark("allowed" if allowed else "refused")
