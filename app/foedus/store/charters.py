"""A federation's rules at any place in its log, worked out from the events that set them.

These events are few, so they have no tables of their own.
"""

from dataclasses import replace

from sqlalchemy import func, or_, select

from foedus.model import published
from foedus.model.attributes import Attribute, Schema
from foedus.model.charter import Charter
from foedus.model.events import EVENTS_BY_TOPIC, Event, Topic, split_place
from foedus.model.organizations import Organization
from foedus.model.proposals import Stage
from foedus.model.services import Rules, Service, ServiceStatus, org_number_of_service
from foedus.model.text import plain
from foedus.store.index import EventFilter, Index
from foedus.store.index_tables import events

_SERVICE_STATUSES = {
    "ServiceSuspended": ServiceStatus.SUSPENDED,
    "ServiceResumed": ServiceStatus.OFFERED,
    "ServiceWithdrawn": ServiceStatus.WITHDRAWN,
}
_SHAPING = (
    *EVENTS_BY_TOPIC[Topic.RULES],
    *EVENTS_BY_TOPIC[Topic.ORGANIZATIONS],
    *_SERVICE_STATUSES,
    "ServiceSet",
    "ProposalClosed",
)
_REMEMBERED = 32


class Charters:
    def __init__(self, index: Index) -> None:
        self._index = index
        self._known: dict[tuple[int, str], Charter] = {}

    def at(self, before_place: int | None = None) -> Charter:
        stamp = self._index.stamp(EventFilter(_SHAPING, before_place=before_place))
        charter = self._known.get(stamp)
        if charter is None:
            if len(self._known) >= _REMEMBERED:
                self._known = {}
            charter = self._known[stamp] = self._fold(stamp[0] + 1)
        return charter

    def _fold(self, before: int) -> Charter:
        # A policy can be large, so of each service only the newest version is read.
        earlier = events.c.place < before
        is_version = events.c.name == "ServiceSet"
        newest = select(func.max(events.c.place)).where(is_version, earlier)
        wanted = or_(~is_version, events.c.place.in_(newest.group_by(events.c.service)))
        query = (
            select(events.c.name, events.c.args, events.c.place)
            .where(events.c.name.in_(_SHAPING), earlier, wanted)
            .order_by(events.c.place)
        )
        fold = _Fold()
        with self._index.database.reading() as connection:
            for name, args, place in connection.execute(query):
                fold.apply(Event(name, args, *split_place(place), "", "", 0))
        return fold.charter()


class _Fold:
    def __init__(self) -> None:
        self._name = ""
        self._in_force = False
        self._quorum = self._delay = 0
        self._orgs: dict[int, Organization] = {}
        self._attributes: dict[int, Attribute] = {}
        self._requirement: Rules | None = None
        self._requirement_version = self._all_stale_at = 0
        self._services: dict[int, Service] = {}
        self._statuses: dict[int, ServiceStatus] = {}

    def charter(self) -> Charter:
        services = (replace(s, status=self._statuses[n]) for n, s in sorted(self._services.items()))
        return Charter(
            name=self._name,
            in_force=self._in_force,
            stated_quorum=self._quorum,
            delay=self._delay,
            organizations=tuple(self._orgs.values()),
            schema=Schema(self._attributes.values()),
            requirement=self._requirement,
            requirement_version=self._requirement_version,
            requirement_changed_at=self._all_stale_at,
            services=tuple(services),
        )

    def apply(self, event: Event) -> None:
        args = event.args
        match event.name:
            case "CharterDrafted":
                self._name = plain(args["name"])
            case "ProposalClosed":
                # Nothing else can be proposed, let alone applied, before the charter.
                self._in_force |= published.OUTCOMES[args["stage"]] is Stage.APPLIED
            case "QuorumSet":
                self._quorum = args["quorum"]
            case "DelaySet":
                self._delay = args["delay"]
            case "AttributeDefined":
                ids = [org.id for org in self._orgs.values()]
                attribute = published.read_attribute(args["definition"], ids)
                number = args["attribute"]
                self._attributes[number] = replace(
                    attribute, number=number, version=args["version"]
                )
            case "AttributeNarrowed" | "HierarchyChanged":
                self._all_stale_at = event.place
            case "RequirementSet":
                self._requirement = published.read_rules(args["rules"])
                self._requirement_version, self._all_stale_at = args["version"], event.place
            case name if name.startswith("Service"):
                self._apply_to_service(event)
            case _:
                self._orgs[args["org"]] = self._changed_org(event)

    def _apply_to_service(self, event: Event) -> None:
        args, number = event.args, event.args["service"]
        if event.name == "ServiceSet":
            if self._statuses.get(number) is not ServiceStatus.SUSPENDED:
                self._statuses[number] = ServiceStatus.OFFERED
            org = self._orgs[org_number_of_service(number)].id
            offer = published.read_offer(args["offer"])
            self._services[number] = Service(
                number, org, offer, self._statuses[number], args["version"], event.place
            )
            return
        self._statuses[number] = _SERVICE_STATUSES[event.name]
        if "version" in args and number in self._services:
            self._services[number] = replace(self._services[number], version=args["version"])

    def _changed_org(self, event: Event) -> Organization:
        args = event.args
        if event.name == "OrganizationAdmitted":
            return Organization(args["id"], plain(args["name"]), (), 0, number=args["org"])
        org = self._orgs[args["org"]]
        if event.name == "OrganizationStatusChanged":
            return replace(org, status=published.ORGANIZATION_STATUSES[args["status"]])
        if event.name == "ApprovalsSet":
            return replace(org, approvals=args["approvals"])
        before = org.owners if event.name == "OwnerSet" else org.managers
        after = tuple(holder for holder in before if holder != args["account"])
        after += (args["account"],) * args["appointed"]
        return (
            replace(org, owners=after) if event.name == "OwnerSet" else replace(org, managers=after)
        )
