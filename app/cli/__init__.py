"""This package is the `shortlist` command line.

A command is one module of this package and one line of `COMMANDS`. The module's docstring is its
help, `add_arguments(parser)` declares its flags, and `execute(arguments)` does its work. To fail,
it raises `ShortlistError`. Only the module of the chosen command is imported.
"""

import atexit
import gc
import importlib
import logging
import os
import signal
import sys
from collections.abc import Sequence

from shortlist.cli.flags import Parser, add_settings, read_settings
from shortlist.core.errors import SettingsError, ShortlistError, unknown
from shortlist.settings.variables import warn_of_misspelt
from shortlist.terminal import logs

COMMANDS = {
    "run": "Keep the best k items of a file or a topic",
    "check": "Try the settings and a sample of the input, and say what run would make of them",
    "watch": "Show the summary on a topic as it changes",
    "produce": "Send a file's records to a topic as events",
    "broker": "Start a Kafka broker on this machine, for trying and testing",
    "demo": "Watch a summary mend itself as items come and go",
    "bench": "Run the benchmarks",
}

_OBJECTS_BETWEEN_COLLECTIONS = 50_000
"""At Python's default of 700, collecting garbage takes an eighth of the start-up."""

_log = logging.getLogger(__name__)


def main(argv: Sequence[str] | None = None) -> int:
    """Runs a command, and returns its exit status: 0, or 2 for wrong settings, or else 1."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # Python's last collections would walk all of Numba's objects.
    logs.configure()
    try:
        _dispatch(sys.argv[1:] if argv is None else argv)
        sys.stdout.flush()
    except BrokenPipeError:
        # The pipe's reader has closed it. Python flushes again at exit, which must not fail.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except (ShortlistError, OSError) as error:
        _log.error("%s", error, exc_info=_log.isEnabledFor(logging.DEBUG))
        return 2 if isinstance(error, SettingsError) else 1
    except Exception as error:
        _log.error(
            "Unexpected %s: %s. Run again with --log-level debug to see where it arose.",
            type(error).__name__,
            error,
            exc_info=_log.isEnabledFor(logging.DEBUG),
        )
        return 1
    return 0


def command_parser(name: str) -> Parser:
    """Returns the parser of one command. The parsed arguments hold the command's `execute`."""
    if name not in COMMANDS:
        raise unknown("command", name, COMMANDS)
    module = importlib.import_module(f"{__name__}.{name}")
    parser = Parser(prog=f"shortlist {name}", description=module.__doc__)
    module.add_arguments(parser)
    add_settings(parser, "log_format", "log_level")
    parser.set_defaults(execute=module.execute)
    return parser


def _dispatch(argv: Sequence[str]) -> None:
    match argv:
        case [] | ["-h" | "--help" | "help"]:
            print(_overview())
        case ["--version"]:
            from importlib.metadata import version

            print("shortlist", version("shortlist"))
        case ["help", name]:
            command_parser(name).print_help()
        case [name, *rest]:
            arguments = command_parser(name).parse(rest)
            settings = read_settings(arguments)
            logs.configure(settings.log_format, settings.log_level)
            warn_of_misspelt(os.environ)
            arguments.execute(arguments)


def _overview() -> str:
    commands = "\n".join(f"  {name:<9}{summary}" for name, summary in COMMANDS.items())
    return (
        "usage: shortlist COMMAND [flags]\n\n"
        "Shortlist keeps the best k items of a collection under inserts and deletes.\n\n"
        f"commands:\n{commands}\n\n"
        "New here? Try `shortlist demo`. Each command has its own --help."
    )
