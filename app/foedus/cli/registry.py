"""Declares commands to Typer. Parsing yields a job, which `app` then runs and reports."""

import inspect
from collections.abc import Awaitable, Callable, Iterable
from functools import partial
from typing import Any, TypeVar

import typer

from foedus.cli.invocation import perform
from foedus.cli.root import Job
from foedus.cli.terminal import Report

_Body = TypeVar("_Body", bound=Callable[..., Awaitable[Report]])


class Commands:
    """A module's commands: coroutines that take an `Invocation` and then their arguments."""

    def __init__(self) -> None:
        self.bodies: dict[tuple[str, ...], Callable[..., Awaitable[Report]]] = {}

    def add(self, words: str) -> Callable[[_Body], _Body]:
        def register(body: _Body) -> _Body:
            self.bodies[tuple(words.split())] = body
            return body

        return register


def build(name: str, summary: str, modules: Iterable[Commands]) -> Any:
    app = typer.Typer(name=name, help=summary, add_completion=False)
    for module in modules:
        for words, body in module.bodies.items():
            if words[0] == name:
                app.command(words[-1], help=body.__doc__ or summary)(_deferred(body))
    return typer.main.get_command(app)


def _deferred(body: Callable[..., Awaitable[Report]]) -> Callable[..., Job]:
    def parsed(**arguments: Any) -> Job:
        return partial(perform, partial(body, **arguments))

    _, *parameters = inspect.signature(body).parameters.values()
    vars(parsed)["__signature__"] = inspect.Signature(parameters)
    parsed.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return parsed
