"""The Help menu's two pages: the words that Foedus uses, and its keyboard shortcuts."""

from collections.abc import Iterable

from PySide6.QtWidgets import QWidget

from foedus.ui.dialogs.base import Message
from foedus.ui.session import Session
from foedus.ui.widgets.notices import facts

_WORDS = (
    ("Federation", "Organizations that share services by rules they have agreed."),
    ("Charter", "The first rules. They take effect when every founder has signed."),
    ("Owner", "Agrees the rules and offers services for an organization."),
    ("Manager", "Enrolls, changes and revokes an organization's people."),
    ("Key", "Signs what you do. It stays on your computer, locked by a passphrase."),
    ("Address", "A key's public name. Give it to whoever is to enroll or appoint you."),
    ("Attribute", "A fact about a person or a resource, like a department. It is public."),
    ("Sealed attribute", "One whose value stays with the managers. Only test results are public."),
    ("Policy", "Says who may use a service, by their attributes."),
    ("Federation requirement", "What everyone must meet, whichever the service."),
    ("Token", "Your pass to a service. You can lend it, which is to delegate it."),
    ("Stale", "Said of a token when something that it was judged on has changed. Refresh it."),
    ("Proposal", "A change to the rules, which waits for enough owners to approve it."),
    ("Approval", "A colleague's consent, which some services need before they give a token."),
    ("Network", "Keeps the shared record, which nobody can rewrite. It may charge a fee in ether."),
    ("Outbox", "What was signed on this computer, and whether it has taken effect."),
)


async def show_words(parent: QWidget, session: Session) -> None:
    await Message(parent, session, "Words in Foedus", facts(_WORDS, (1, 3)), width=820).ask()


async def show_shortcuts(
    parent: QWidget, session: Session, shortcuts: Iterable[tuple[str, str]]
) -> None:
    await Message(parent, session, "Keyboard shortcuts", facts(shortcuts)).ask()
