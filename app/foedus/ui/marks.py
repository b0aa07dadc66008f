"""The badge for each status."""

from foedus.ui.theme import Tone
from foedus.ui.widgets.notices import Mark

_LOOKS = {
    (Tone.GOOD, "check-circle"): ("active", "valid", "offered", "applied", "allowed", "available"),
    (Tone.GOOD, "check-decagram"): ("approved", "used", "done", "current"),
    (Tone.ACCENT, "email-outline"): ("invited",),
    (Tone.ACCENT, "clock-outline"): ("open", "scheduled", "waiting"),
    (Tone.WARNING, "pause-circle"): ("suspended", "blocked"),
    (Tone.WARNING, "refresh"): ("stale", "out of date"),
    (Tone.ACCENT, "play-circle"): ("underway",),
    (Tone.WARNING, "bell-ring"): ("needs you", "alert"),
    (Tone.DANGER, "close-circle"): ("revoked", "expelled", "rejected", "refused", "unreadable"),
    (Tone.DANGER, "minus-circle"): ("loses",),
    (Tone.GOOD, "plus-circle"): ("gains",),
    (Tone.GOOD, "check"): ("keep",),
    (Tone.DANGER, "close"): ("revoke",),
    (Tone.MUTED, "timer-off-outline"): ("expired", "ended", "abandoned"),
    (Tone.MUTED, "minus-circle"): ("withdrawn", "left", "retired", "not available", "void"),
}
_MARKS = {word: Mark(word.capitalize(), *look) for look, words in _LOOKS.items() for word in words}


def mark(status: str) -> Mark:
    return _MARKS[status]


def outcome_mark(allowed: bool | None) -> Mark | str:
    return "" if allowed is None else mark("allowed" if allowed else "refused")
