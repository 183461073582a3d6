"""The base of back ends that run the executable behind a solver object.

Pyomo and PuLP round the numbers on the way in or out, drop the log that holds the bound, and may
leave the process running after Ctrl-C. So only the path and the options are taken from them.
"""

from __future__ import annotations

import signal
import subprocess
import sys
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, ClassVar

from projcut.backends.checked import Checked
from projcut.backends.wrapped.dialects import Dialect
from projcut.backends.wrapped.run import SolverRun
from projcut.contracts.backend import Goal, Outcome, Result, Settings
from projcut.core.standard_form import Program
from projcut.runtime.parameters import RUNTIME


@dataclass(frozen=True)
class Command:
    path: str
    words: Sequence[str] = ()  # the user's options, as on a command line
    echo: bool = False
    log_file: str | None = None
    folder: str | None = None  # for temporary files
    keep_files: bool = False


class CommandBackend(Checked):
    dialect: ClassVar[Dialect]
    dashes: ClassVar[str]

    def __init__(self, command: Command, program: Program, settings: Settings) -> None:
        super().__init__(program, settings)
        self._command = command

    @classmethod
    def words(cls, options: Any) -> list[str]:
        """Return a mapping of options as on a command line; one without a value is a switch."""
        words = []
        for name, value in options.items():
            words.append(cls.dashes + str(name).lstrip("-"))
            if value is not None and str(value).strip():
                words.append(str(value))
        return words

    @abstractmethod
    def _write(self, stem: Path, run: SolverRun, others: list[str], goal: Goal) -> list[str]:
        """Write the input files and return the arguments, among them the user's `others`."""

    @abstractmethod
    def _read(self, stem: Path, run: SolverRun, log: str) -> Result: ...

    def _claim(self, goal: Goal) -> Result:
        command, others = self._command, list[str]()
        given = self._known([*command.words, *self.words(self.settings.options)], others)
        run = SolverRun(self.dialect, given, self.program, self.settings, goal)
        with ExitStack() as stack:
            folder = "."
            if not command.keep_files:
                folder = stack.enter_context(TemporaryDirectory(dir=command.folder or None))
            stem = Path(folder, "master")
            stem.with_suffix(".sol").unlink(missing_ok=True)
            code, log = _execute([command.path, *self._write(stem, run, others, goal)], run)
            if command.log_file:
                Path(command.log_file).write_text(log, encoding="utf-8")
            elif command.echo:
                print(log, end="")
            if code or not stem.with_suffix(".sol").exists():
                last = " ".join(log.strip().splitlines()[-2:])
                message = f"it ended with exit code {code} and no answer: {last}"
                return run.conclude(Result(Outcome.FAILED, message=message))
            return run.conclude(self._read(stem, run, log))

    def _known(self, words: list[str], others: list[str]) -> Iterator[tuple[str, str]]:
        """Yield the options that the dialect knows, and put the other words in `others`."""
        rest = iter(words)
        for word in rest:
            name, equals, value = word.partition("=")
            if self.dialect.known(name):
                yield name, value if equals else next(rest, "")
            else:
                others.append(word)


def at_least(printed: str) -> float:
    """Return the least number that may have been printed like this."""
    return float(printed) - 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent)


def _execute(arguments: list[str], run: SolverRun) -> tuple[int, str]:
    """Return the exit code and the log. However this ends, the process has ended too."""
    # A solver's own limit may count whole seconds, from one up, or leave out some of its phases.
    patience = max(0.55 + 0.05 * run.seconds, 1.05 - run.seconds)
    with (
        run.clock.catching_interrupts(),
        subprocess.Popen(
            arguments,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        ) as process,
    ):
        try:
            while not run.clock.interrupted and run.overtime < patience:
                with suppress(subprocess.TimeoutExpired):
                    log = process.communicate(timeout=RUNTIME.poll)[0]
                    return process.returncode, log
            if sys.platform != "win32":
                process.send_signal(signal.SIGINT)
            with suppress(subprocess.TimeoutExpired):
                log = process.communicate(timeout=RUNTIME.grace)[0]
                return process.returncode, log
            return 1, ""
        finally:
            process.kill()
