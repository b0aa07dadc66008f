"""The buttons with which a token's holder reaches the service itself."""

from foedus.model.tokens import TokenStatus
from foedus.operations.holdings import Holding
from foedus.ui.dialogs.gateways import copy_for_curl, open_service
from foedus.ui.pages.base import Page
from foedus.ui.widgets.basics import STRETCH, Item, button, icon_button, row


def gateway_buttons(page: Page, holding: Holding) -> Item:
    if holding.status not in (TokenStatus.VALID, TokenStatus.STALE):
        return None
    given, number = (page, page.session, holding), holding.token.id
    opener = button("Open service", page.doing(open_service, *given), image="open-in-new")
    opener.setAccessibleName(f"Open service with token {number}")
    copier = button("Copy for curl", page.doing(copy_for_curl, *given), "quiet")
    copier.setAccessibleName(f"Copy token {number} for curl")
    mover = icon_button(
        "cog-outline",
        f"Change the sign-in address for token {number}",
        page.doing(open_service, *given, True),
    )
    return row(opener, copier, STRETCH, mover)
