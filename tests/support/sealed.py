"""Two schools, one of which tests the other's sealed grades."""

import pytest

from foedus.operations.governance import drafting
from tests.support.world import founded


def policy(condition):
    return f"permit (principal, action, resource) when {{ {condition} }};"


def at_least(grade):
    return policy(f'principal has grade && principal.grade.greaterThanOrEqual(decimal("{grade}"))')


def set_policy(text, service="cluster"):
    return lambda charter: drafting.policy(charter, charter.service(service), text)


SCHOOLS = {
    "name": "Two schools",
    "quorum": 1,
    "attributes": {
        "year": "integer",
        "motto": "string",
        "grade": {"type": "decimal", "sealed": True},
        "clearance": {"type": "string", "sealed": True},
        "rank": {"type": "integer", "sealed": True},
        "born": {"type": "date", "sealed": True},
        "vetted": {"type": "boolean", "sealed": True},
        "projects": {"type": "set", "sealed": True},
    },
    "organizations": [
        {"id": "arts", "name": "Arts School", "owners": ["ava"], "managers": ["hr", "hr2"]},
        {"id": "tech", "name": "Tech School", "owners": ["tom", "tess"]},
    ],
    "services": [
        {
            "id": "cluster",
            "org": "tech",
            "actions": ["submit"],
            "token_lifetime": "365d",
            "delegation_depth": 1,
            "policy": at_least("3.5"),
        }
    ],
    "people": [
        {"org": "arts", "id": "a1", "key": "ada", "attributes": {"year": 1, "grade": "3.7"}},
        {"org": "arts", "id": "a2", "key": "bo", "attributes": {"year": 2, "grade": "2.9"}},
        {"org": "arts", "id": "a3", "key": "cy", "attributes": {"year": 3}},
    ],
}


@pytest.fixture
async def schools(tmp_path, anvil):
    async with founded(tmp_path / "home", anvil, SCHOOLS) as world:
        yield world
