"""Asks the Cedar engine itself."""

from datetime import date
from decimal import Decimal

from foedus.model.times import iso_time
from foedus.model.values import to_json


def _value(value):
    if isinstance(value, Decimal | date):
        function = "decimal" if isinstance(value, Decimal) else "datetime"
        return {"__extn": {"fn": function, "arg": to_json(value)}}
    return to_json(value)


def entity(kind, entity_id, values):
    attributes = {name: _value(value) for name, value in values.items()}
    if kind == "Person":
        attributes["org"] = entity_id.partition("/")[0]
    return {"uid": {"type": kind, "id": entity_id}, "attrs": attributes, "parents": []}


def request(person, action, resource, moment):
    return {
        "principal": {"type": "Person", "id": person},
        "action": {"type": "Action", "id": action},
        "resource": {"type": "Resource", "id": resource},
        "context": {"now": {"__extn": {"fn": "datetime", "arg": iso_time(moment)}}},
    }
