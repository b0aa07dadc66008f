"""Standard output and standard error, in colour where they are a terminal."""

import os
from collections.abc import Iterable

from rich.console import Console
from rich.segment import Segment, Segments
from rich.style import Style

from foedus.model.text import plain


class Stream(Console):
    def on_broken_pipe(self) -> None:
        """A reader that has seen enough must not stop a write halfway, or change the exit code."""
        os.dup2(os.open(os.devnull, os.O_WRONLY), self.file.fileno())
        self.quiet = True

    def show(self, lines: Iterable[tuple[str, str]], end: str = "\n") -> None:
        """Each line is a text and its style."""
        segments = []
        for text, style in lines:
            safe = "\t".join(map(plain, text.split("\t")))
            segments += [Segment(safe, Style.parse(style)), Segment(end)]
        self.print(Segments(segments), crop=False)
