"""The members of a federation."""

from dataclasses import dataclass
from enum import StrEnum

MAX_OWNERS = 16
MAX_ORGANIZATIONS = 100


class OrganizationStatus(StrEnum):
    ACTIVE = "active"
    SUSPENDED = "suspended"
    EXPELLED = "expelled"
    LEFT = "left"


class Role(StrEnum):
    OWNER = "owner"
    MANAGER = "manager"


@dataclass(frozen=True)
class Organization:
    id: str
    name: str
    owners: tuple[str, ...]
    approvals: int
    """How many of its owners must approve."""
    managers: tuple[str, ...] = ()
    status: OrganizationStatus = OrganizationStatus.ACTIVE
    number: int = 0

    @property
    def is_active(self) -> bool:
        return self.status is OrganizationStatus.ACTIVE

    @property
    def is_member(self) -> bool:
        return self.status in (OrganizationStatus.ACTIVE, OrganizationStatus.SUSPENDED)

    def holders(self, role: Role) -> tuple[str, ...]:
        return self.owners if role is Role.OWNER else self.managers

    def grants(self, role: Role, address: str) -> bool:
        return self.is_member and address in self.holders(role)
