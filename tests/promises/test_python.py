"""The names that docs/api.md calls public."""

import dataclasses
import enum
import importlib
import inspect
import re
import types
import typing
from pathlib import Path

from foedus.operations.access.decisions import Decision
from tests.support.pins import assert_pinned

PAGE = Path(__file__).parents[2] / "docs" / "api.md"
OPAQUE = "foedus.model.changes"
PLAIN = (str, int, bool, tuple, type(None))


def listed():
    for module, names in re.findall(r"(?m)^\| `([\w.]+)` \| ([^|]+)\|", PAGE.read_text("utf-8")):
        module = module if module.startswith("foedus") else f"foedus.operations.{module}"
        for name in re.findall(r"`([\w.]+)`", names):
            yield module, name


def call_facts(name, function):
    """More may be added to a call, if it is optional and comes last."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, one in enumerate(parameters):
        place = "keyword" if one.kind is one.KEYWORD_ONLY else position
        default = f" = {one.default!r}" * (type(one.default) in PLAIN)
        yield f"{name} takes {place}: {one.name}{default}"
    yield f"{name} needs only ({', '.join(p.name for p in parameters if p.default is p.empty)})"
    yield f"{name} is {'awaited' if inspect.iscoroutinefunction(function) else 'called'}"


def classes_in(hint):
    kind = typing.get_origin(hint) or hint
    if inspect.isclass(kind) and kind is not types.UnionType and kind.__module__ != OPAQUE:
        yield kind
    for argument in hint if isinstance(hint, list) else typing.get_args(hint):
        yield from classes_in(argument)


def value_facts(hint, seen):
    for kind in classes_in(hint):
        if kind in seen or not kind.__module__.startswith(("foedus.model", "foedus.operations")):
            continue
        seen.add(kind)
        if issubclass(kind, enum.Enum):
            yield from (f"a {kind.__name__} may be {one.name} = {one.value!r}" for one in kind)
        elif dataclasses.is_dataclass(kind):
            hints = typing.get_type_hints(kind)
            members = {field.name: hints[field.name] for field in dataclasses.fields(kind)}
            members |= {
                name: typing.get_type_hints(member.fget)["return"]
                for name, member in inspect.getmembers(kind)
                if isinstance(member, property)
            }
            for name, own in members.items():
                if not name.startswith("_"):
                    yield f"a {kind.__name__} has {name}"
                    yield from value_facts(own, seen)


def facts_of(module, name, seen):
    owner, _, member = name.partition(".")
    found, title = getattr(importlib.import_module(module), owner), f"{module}.{name}"
    if member and not inspect.isfunction(getattr(found, member, None)):
        declared = hasattr(found, member) or member in getattr(found, "__annotations__", ())
        assert declared or re.search(rf"self\.{member}\b[^=\n]* = ", inspect.getsource(found))
        yield f"{title} is a value"
    elif inspect.isclass(found) and issubclass(found, Exception):
        bases = (base.__name__ for base in found.__mro__ if base.__module__.startswith("foedus"))
        yield from (f"{title} is a {base}" for base in bases)
    else:
        found = getattr(found, member) if member else found
        yield from call_facts(title, found)
        if not inspect.isclass(found):
            result = typing.get_type_hints(found)["return"]
            yield from (f"{title} gives a {kind.__name__}" for kind in classes_in(result))
            yield from value_facts(result, seen)


def test_the_public_names_are_as_promised():
    # Of these, only the members that the page lists are public.
    seen = {
        getattr(importlib.import_module(module), name.partition(".")[0])
        for module, name in listed()
        if "." in name
    }
    assert_pinned("python", (f for module, name in listed() for f in facts_of(module, name, seen)))
    assert Decision in seen


def test_a_renamed_moved_or_newly_required_argument_breaks_a_promise():
    def facts(function):
        return set(call_facts("f", function))

    promised = facts(lambda a, b=1, *, c=None: None)
    assert promised <= facts(lambda a, b=1, more=2, *, c=None, most=3: None)
    for broken in (
        lambda a, renamed=1, *, c=None: None,
        lambda a, first=0, b=1, *, c=None: None,
        lambda a, b=2, *, c=None: None,
        lambda a, b=1, *, c=None, needed: None,
    ):
        assert promised - facts(broken)


def test_the_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("FOEDUS_HOME", str(tmp_path))
    exec(re.search(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.S)[1], {})
    assert capsys.readouterr().out.splitlines()[-1].startswith("True ")
