"""What other contracts and programs call, and the events that they read."""

import json

from foedus.bundle import resource_path
from tests.support.pins import assert_pinned


def written(parameters):
    def one(parameter):
        inner = f"({written(parameter['components'])})" if "components" in parameter else ""
        kind = parameter["type"].replace("tuple", inner)
        return f"{kind}{' indexed' * parameter.get('indexed', False)} {parameter['name']}".strip()

    return ", ".join(map(one, parameters))


def facts():
    for file in resource_path("contracts").glob("*.json"):
        for entry in json.loads(file.read_text("utf-8"))["abi"]:
            call = f"{entry.get('name', '')}({written(entry.get('inputs', ()))})"
            result = f"({written(entry['outputs'])})" if entry.get("outputs") else ""
            parts = file.stem, entry["type"], call, entry.get("stateMutability"), result
            yield " ".join(filter(None, parts))


def test_the_abi_is_as_promised():
    assert_pinned("abi", facts())
