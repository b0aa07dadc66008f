"""The buttons with which a token's holder reaches the service itself."""

from foedus.model.tokens import TokenStatus
from foedus.operations.access.holdings import Holding
from foedus.ui.dialogs.gateways import copy_for_curl, open_service
from foedus.ui.pages.base import Page
from foedus.ui.widgets.basics import STRETCH, Item, button, menu_button, row


def gateway_buttons(page: Page, holding: Holding) -> Item:
    if holding.status not in (TokenStatus.VALID, TokenStatus.STALE):
        return None
    given, number = (page, page.session, holding), holding.token.id
    opener = button("Open service", page.doing(open_service, *given), image="open-in-new")
    opener.setAccessibleName(f"Open service with token {number}")
    entries = [
        ("Copy for curl", page.doing(copy_for_curl, *given)),
        # The demo runs its own gateway, and would not remember another.
        None
        if page.session.federation.known.is_demo
        else ("Open at another address…", page.doing(open_service, *given, True)),
    ]
    more = menu_button("More", entries)
    assert more is not None
    more.setAccessibleName(f"More ways to open the service with token {number}")
    return row(opener, more, STRETCH)
