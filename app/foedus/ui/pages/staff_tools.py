"""What a manager does to many people at once."""

from collections.abc import Callable

from foedus.model.organizations import Organization
from foedus.ui.dialogs.reviews import review_access
from foedus.ui.pages.base import Page, Work
from foedus.ui.widgets.basics import Action, Item, menu_button


def staff_tools(page: Page, own_org: Callable[[], Organization]) -> list[Item]:
    def on_the_org(work: Work) -> Action:
        return page.doing(lambda: work(page, page.session, own_org()))

    return [menu_button("All staff", [("Review their access…", on_the_org(review_access))])]
