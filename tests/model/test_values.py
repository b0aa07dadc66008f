"""Values, times and links, as people type them and as the contracts hold them."""

from datetime import date, datetime
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from foedus.model.attributes import Subject, define_attribute
from foedus.model.encoding import person_record, person_reference, record_values
from foedus.model.errors import InputError
from foedus.model.identifiers import looks_like_email, parse_address
from foedus.model.links import Link, parse_link
from foedus.model.times import parse_duration, parse_moment, short_duration
from foedus.model.values import ValueType, parse_value, to_json
from tests.policy.generating import PEOPLE, PERSON_TYPES, SCHEMA, records, seeded

ADDRESS = "0x5aAeb6053F3E94C9b9A09f33669435E7Ef1BeAed"


@pytest.mark.parametrize(
    ("kind", "raw", "value"),
    [
        ("integer", " -9223372036854775808 ", -(2**63)),
        ("decimal", ".5", Decimal("0.5")),
        ("decimal", "1.250000", Decimal("1.25")),
        ("decimal", 0.1, Decimal("0.1")),
        ("boolean", "Yes", True),
        ("date", "0001-01-01", date.min),
        ("set", "b, a,,a", frozenset("ab")),
        ("set", ["a, b"], frozenset({"a, b"})),
    ],
)
def test_a_value_is_read(kind, raw, value):
    assert parse_value(ValueType(kind), raw) == value


@pytest.mark.parametrize(
    ("kind", "raw"),
    [
        *(("integer", raw) for raw in (2**63, "1.0", "1_000", "٣", True, "")),
        *(("decimal", raw) for raw in ("1.00001", "1,5", "1e3", float("nan"), "922337203685478")),
        *(
            ("date", raw)
            for raw in ("2031-02-30", "20310203", datetime.fromisoformat("2031-02-03"))
        ),
        *(("string", raw) for raw in (7, None, "a\nb", "\u202e", "\ud800")),
        ("boolean", 1),
        ("set", ["a", 1]),
    ],
)
def test_a_value_that_would_be_rounded_or_guessed_is_refused(kind, raw):
    with pytest.raises(InputError):
        parse_value(ValueType(kind), raw)


@seeded(100)
@given(st.sampled_from(PEOPLE), records(PERSON_TYPES))
def test_a_record_and_its_json_give_back_their_values(reference, values):
    record = person_record(*reference.split("/"), values, SCHEMA)
    assert person_reference(record) == reference
    assert record_values(Subject.PERSON, record, SCHEMA) == values
    for name, value in values.items():
        assert parse_value(ValueType(PERSON_TYPES[name]), to_json(value)) == value


def test_a_record_past_the_limit_is_refused():
    with pytest.raises(InputError, match="the limit is 16,384"):
        person_record("north", "1", {"word": "x" * 16_384}, SCHEMA)


@pytest.mark.parametrize("name", ["org", "has", "cost-centre", "1st", "", "x" * 65])
def test_an_attribute_needs_a_name_that_a_policy_can_write(name):
    with pytest.raises(InputError):
        define_attribute(name, ValueType.STRING)


def test_an_email_address_is_found_anywhere_in_a_text():
    assert all(map(looks_like_email, ["a@b.org", "Ada <a@b.co.uk>", "x" * 400 + " å@ü.de"]))
    assert not any(map(looks_like_email, ["@home", "3 @ 4.50", "tool@1.20", "admin@north"]))


def test_durations_and_moments():
    assert parse_duration("1d 12 hours") == parse_duration(short_duration(129_600)) == 129_600
    assert parse_moment("1970-01-02T01:00+01:00") == 86_400
    for parse, text in (
        (parse_duration, "8"),
        (parse_duration, "-1h"),
        (parse_moment, "1969-01-01"),
    ):
        with pytest.raises(InputError):
            parse(text)


def test_an_address_in_mixed_case_needs_its_checksum():
    assert parse_address(ADDRESS.lower()) == ADDRESS
    with pytest.raises(InputError, match="checksum"):
        parse_address(ADDRESS.replace("aA", "Aa"))


def test_a_link_survives_mail_and_carries_no_password():
    link = Link("https://node.example/a?b=c&d", 1, ADDRESS, 7).inviting("north/é&1", b"\x01" * 32)
    text = str(link)
    assert parse_link(f"<{text[:40]}\r\n  {text[40:]}>") == link
    with pytest.raises(InputError, match="“code” part"):
        parse_link(text[:-1])
    assert "hunter2" not in str(Link("https://ada:hunter2@node.example", 1, ADDRESS, 7))
