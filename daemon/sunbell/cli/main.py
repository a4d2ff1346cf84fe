"""The `sunbell` command. Bad input ends here as a plain message and exit status 2."""

import gc
import importlib
import io
import logging
import os
import re
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from sunbell.errors import InputError
from sunbell.log import log_to_stderr
from sunbell.text import visible_lines
from sunbell.version import __version__

# Each command, with its line in the help.
_GROUPS = {
    "Running a home": {
        "init": "Write the first settings, with rules for your devices.",
        "discover": "List the devices and sensors on the broker, as settings.",
        "check": "Validate and explain the settings, and preview their year.",
        "run": "Run the home, and publish its events, until stopped.",
        "why": "Say what each device is, and who decided that.",
        "plan": "List the events and orders that are to come.",
        "rehearse": "Play a day fast through the real service and broker.",
        "history": "List what was delivered, late or skipped, and why.",
        "upgrade": "Rewrite the settings in today's spellings.",
        "schema": "Print a JSON Schema of the settings, for an editor.",
    },
    "Asking the sky": {
        "times": "List dawn, sunrise, noon, sunset and dusk, a row a day.",
        "sun": "Say where the Sun is, and the solar time.",
        "solar-time": "List the equation of time through a year.",
        "eclipses": "List the eclipses that a site can see, or all on Earth.",
        "eclipse": "Describe one eclipse in full.",
        "draw": "Draw the year, the Sun's path, a sundial or an eclipse.",
    },
}
_NO_COMMAND = ("--help", "-h", "--version")
_COMMANDS = [name for group in _GROUPS.values() for name in group]


class _Grouped(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for heading, summaries in _GROUPS.items():
            with formatter.section(heading):
                formatter.write_dl([(f"{name:10}", words) for name, words in summaries.items()])


def make_app(only: str | None = None) -> typer.Typer:
    """The command line; with `only`, without the cost of importing the other commands."""
    app = typer.Typer(
        help="Lights, blinds and eclipse alerts by the Sun, over MQTT.",
        cls=_Grouped,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback(invoke_without_command=True)(_options)
    names = [only] if only in _COMMANDS else _COMMANDS
    for name in [] if only in _NO_COMMAND else names:
        function_name = str(name).replace("-", "_")
        command = getattr(importlib.import_module(f"sunbell.cli.{function_name}"), function_name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command()(command)
    return app


def _options(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    if version or context.invoked_subcommand is None:
        print(f"sunbell {__version__}" if version else context.get_help())
        raise typer.Exit


def main(app: typer.Typer | None = None) -> None:
    """Run the `sunbell` command, or another `app` with the same log and refusals."""
    # By default, a long listing or a fleet's burst sets off full collections that stall it.
    gc.set_threshold(20_000, 10, 100)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Files and pipes get UTF-8 in any locale; a terminal gets what it can show.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="replace")
    log_to_stderr()
    logging.getLogger("sunbell").setLevel(logging.INFO)
    try:
        status = (app or make_app(_first_word()))(prog_name="sunbell", standalone_mode=False)
        sys.stdout.flush()
    except InputError as error:
        status = _refuse(str(error))
    except typer.TyperException as error:
        from sunbell.settings.load.problems import without_secrets

        message = getattr(error, "format_message", error.__str__)()
        # It quotes a stray argument, which may be a broker's address that lacks its --broker.
        words = re.sub(r"[^\s()'\"]+", lambda word: without_secrets(word[0]), message)
        status = _refuse(f"{words.replace('Value error, ', '')} (see --help)")
    except typer.Abort:
        status = 130
    except BrokenPipeError:
        # The reader has all it wants, as `head` does. Keep the last flush from failing too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 0
    gc.freeze()  # or Python would search all that it has imported for garbage, only to exit
    sys.exit(status)


def _first_word() -> str | None:
    """The command that is being run, or whose options the shell is completing."""
    if "_SUNBELL_COMPLETE" not in os.environ:
        return next(iter(sys.argv[1:]), None)
    line = os.environ.get("_TYPER_COMPLETE_ARGS") or os.environ.get("COMP_WORDS", "")
    finished = re.match(r"\S+\s+(\S+)\s", line)
    return finished[1] if finished else None


def _refuse(message: str) -> int:
    print(f"sunbell: {visible_lines(message)}", file=sys.stderr)
    return 2
