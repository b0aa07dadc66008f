"""Every command's arguments and flags. The tour pins the JSON fields."""

from foedus.cli import root
from tests.support.pins import assert_pinned


def facts_of(words, command):
    arguments = [one for one in command.params if one.param_type_name == "argument"]
    for position, one in enumerate(arguments):
        yield f"{words} takes argument {position}{', repeated' * (one.nargs == -1)}"
    options = [one for one in command.params if one.param_type_name == "option"]
    for one in options:
        kind = "flag" if one.is_flag else "repeated value" if one.multiple else "value"
        yield from (f"{words} takes {name}: {kind}" for name in (*one.opts, *one.secondary_opts))
    needed = [one.opts[0] for one in options if one.required]
    yield f"{words} needs only {sum(one.required for one in arguments)} {' '.join(needed)}".strip()
    for verb, subcommand in getattr(command, "commands", {}).items():
        if words == "foedus":
            subcommand = root.load_command(verb, "")
        yield from facts_of(f"{words} {verb}", subcommand)


def test_the_commands_and_their_flags_are_as_promised():
    assert_pinned("command", facts_of("foedus", root.parser().__self__))
