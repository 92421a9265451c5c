"""What every command shares: -q, -v, --help, --version, and how warnings and errors reach the user."""

import contextlib
import gc
import logging
import os
import signal
import sys
from collections.abc import Callable, Iterator
from typing import Any

import click

from lmtools import __version__
from lmtools.errors import InputError, OptionError, log
from lmtools.progress import show_progress

_MOST_WARNINGS = 20


class _Messages(logging.Handler):
    def __init__(self, name: str, verbose: bool) -> None:
        super().__init__()
        self.prefix, self.verbose, self.warnings = name, verbose, 0

    def emit(self, record: logging.LogRecord) -> None:
        is_warning = record.levelno == logging.WARNING
        self.warnings += is_warning
        if not is_warning or self.verbose or self.warnings <= _MOST_WARNINGS:
            click.echo(f"{self.prefix}: {'warning: ' * is_warning}{record.getMessage()}", err=True)

    def close(self) -> None:
        if self.warnings > _MOST_WARNINGS and not self.verbose:
            click.echo(f"{self.prefix}: {self.warnings} warnings in all; -v shows each", err=True)
        self.warnings = 0
        super().close()


@contextlib.contextmanager
def _reporting(name: str, quiet: bool, verbose: bool) -> Iterator[None]:
    handler = _Messages(name, verbose)
    log.addHandler(handler)
    log.setLevel(logging.ERROR if quiet else logging.DEBUG if verbose else logging.INFO)
    show_progress.set(not quiet and sys.stderr.isatty())
    try:
        yield
    finally:
        log.removeHandler(handler)
        handler.close()


class Command(click.Command):
    def invoke(self, ctx: click.Context) -> Any:
        name = self.name or ""
        _refuse_stdin_twice(ctx)
        with _reporting(name, ctx.params.pop("quiet"), ctx.params.pop("verbose")):
            try:
                return super().invoke(ctx)
            except OptionError as error:
                raise click.UsageError(str(error), ctx) from None
            except InputError as error:
                log.error(error)
            except BrokenPipeError:
                raise
            except OSError as error:
                log.error(f"{error.filename or 'stdout'}: {error.strerror or error}")
            except MemoryError:
                log.error("out of memory; use a smaller model, or --memory where the command has it")
        raise click.exceptions.Exit(1)


def _refuse_stdin_twice(ctx: click.Context) -> None:
    values = (value for name, value in ctx.params.items() if name not in ("output", "stats"))
    if sum(value.count("-") if isinstance(value, tuple) else value == "-" for value in values) > 1:
        raise click.UsageError("only one input can come from stdin; give the others as files", ctx)


def command(name: str, *examples: str) -> Callable[[Callable[..., None]], click.Command]:
    """Makes a command of a function, with the options that all commands have."""

    def decorate(function: Callable[..., None]) -> click.Command:
        epilog = "\b\nExample:\n" + "\n".join(f"  {line}" for line in examples)
        settings = {"help_option_names": ["-h", "--help"], "max_content_width": 100}
        result = click.command(name, cls=Command, epilog=epilog, context_settings=settings)(function)
        click.option("-q", "--quiet", is_flag=True, help="Print errors only.")(result)
        click.option("-v", "--verbose", is_flag=True, help="Print details, and every warning.")(result)
        return click.version_option(__version__, message=f"{name} (lmtools) %(version)s")(result)

    return decorate


def run(main: click.Command) -> None:
    """Runs a command as this process."""
    # NumPy's BLAS would start a thread for each core, and nothing here multiplies large matrices.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The collector would walk a lexicon's rows again and again as they are made.
    gc.set_threshold(200_000)
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, lambda received, _: sys.exit(128 + received))
    try:
        status = main.main(prog_name=main.name, standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        status = 2
    except click.UsageError as error:
        name = error.ctx.command.name if error.ctx else main.name
        click.echo(f"{name}: {error.format_message().rstrip('.')}; see {name} --help", err=True)
        status = 2
    except click.Abort:
        status = 128 + signal.SIGINT
    except SystemExit as stop:
        status = 128 + signal.SIGPIPE if isinstance(stop.__context__, BrokenPipeError) else stop.code
    with contextlib.suppress(OSError):
        sys.stdout.flush()
    if status:
        # Threads may still be at work, and what stdout could not take must not be tried again.
        os._exit(status)
