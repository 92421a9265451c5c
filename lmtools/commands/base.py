"""What every command shares: -q, -v, --help, --version, and how warnings and errors reach the user."""

import contextlib
import ctypes
import gc
import logging
import os
import signal
import sys
from collections.abc import Callable, Iterator
from typing import Any

import click

from lmtools import __version__
from lmtools.base.progress import show_progress
from lmtools.errors import InputError, OptionError, log
from lmtools.files.outputs import replaced_together
from lmtools.kernels.signals import enforce, exit_if_signalled

MAY_WRITE_FOLDER = "may write a folder"  # in the `meta` of a command whose output can be one

_REPEATED = "repeated options"
_MOST_WARNINGS = 20
OUTPUTS = ("output", "stats", "trace", "lattices", "write_words", "write_phones", "write_lexicon_fst")
# Of KenLM's programs.
_OTHERS_OPTIONS = {
    "--prune": "--cutoff 0,0,1",
    "-S": "--memory 4G",
    "-T": "--memory, with the folder in TMPDIR",
    "--temp_prefix": "--memory, with the folder in TMPDIR",
    "--arpa": "-o FILE",
    "--limit_vocab_file": "--vocab FILE",
    "--discount_fallback": "--method modified-kneser-ney, which always falls back",
    "-a": "--compress-pointers",
    "-b": "--quantize 8",
}
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_MMAP_MAX, _M_ARENA_MAX = -1, -3, -4, -8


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


def repeated(option: str) -> str:
    return f"{option} is given more than once, and only the last counts"


class Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            given = [each for each in self.make_parser(ctx).parse_args(list(args))[2] if isinstance(each, click.Option)]
            once = [max(each.opts, key=len) for each in given if not (each.multiple or each.is_flag)]
            ctx.meta[_REPEATED] = [name for name in dict.fromkeys(once) if once.count(name) > 1]
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            ours = _OTHERS_OPTIONS.get(error.option_name, "")
            if ours and any(ours.split()[0] in option.opts for option in self.params):
                raise click.UsageError(
                    f"{error.option_name} is another tool's option; here it is {ours}", ctx
                ) from None
            raise

    def invoke(self, ctx: click.Context) -> Any:
        name = self.name or ""
        with _reporting(name, ctx.params.pop("quiet"), ctx.params.pop("verbose")):
            for option in ctx.meta.get(_REPEATED, ()):
                log.warning(repeated(option))
            try:
                files = [option.name for option in self.params if isinstance(option.type, click.Path)]
                _check_files(
                    {name: value for name, value in ctx.params.items() if name in files}, MAY_WRITE_FOLDER in ctx.meta
                )
                with _writing(ctx.params):
                    return super().invoke(ctx)
            except OptionError as error:
                raise click.UsageError(str(error), ctx) from None
            except InputError as error:
                log.error(error)
            except BrokenPipeError:
                raise click.exceptions.Exit(128 + signal.SIGPIPE) from None
            except OSError as error:
                log.error(f"{error.filename or 'stdout'}: {error.strerror or error}")
            except MemoryError:
                log.error("out of memory; use a smaller model, or --memory where the command has it")
        raise click.exceptions.Exit(1)


@contextlib.contextmanager
def _writing(params: dict[str, Any]) -> Iterator[None]:
    """Replaces a command's outputs together or not at all."""
    with replaced_together() as outputs:
        try:
            yield
        except BrokenPipeError:
            outputs.commit()  # the reader has had enough, as `head` does
            raise
        except InputError:
            # A command may write all its results, and then fail for the utterances that it had to leave out.
            if all(params[name] in outputs.complete for name in OUTPUTS if params.get(name)):
                outputs.commit()
            raise


def _check_files(params: dict[str, Any], may_write_folder: bool) -> None:
    """Refuses before the work what would fail, or lose a result, after it."""
    inputs = (value for name, value in params.items() if name not in OUTPUTS)
    if sum(value.count("-") if isinstance(value, tuple) else value == "-" for value in inputs) > 1:
        raise OptionError("only one input can come from stdin; give the others as files")
    paths = [path for name in OUTPUTS if (path := params.get(name)) not in (None, "-", os.devnull)]
    if len(set(map(os.path.abspath, paths))) < len(paths):
        raise OptionError("two outputs have the same name; give each its own file")
    for path in paths:
        if not os.path.isdir(os.path.dirname(path.rstrip(os.sep * may_write_folder)) or "."):
            raise InputError(f"{path}: its folder does not exist")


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


def _tune_allocator() -> None:
    """Left alone, glibc keeps large freed arrays, which breaks --memory, and returns small ones, which is slow."""
    with contextlib.suppress(AttributeError, OSError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 3 << 20)
        mallopt(_M_TRIM_THRESHOLD, 12 << 20)


def keep_freed_memory() -> None:
    """A neural model makes and frees large arrays at every layer, and fresh pages for each are slow to get."""
    # torch keeps a plan for each length of input that it has met, and those would pin down the freed memory.
    for name in ("LRU_CACHE_CAPACITY", "ONEDNN_PRIMITIVE_CACHE_CAPACITY"):
        os.environ.setdefault(name, "16")
    with contextlib.suppress(AttributeError, OSError):
        for setting, value in ((_M_MMAP_MAX, 0), (_M_ARENA_MAX, 1), (_M_TRIM_THRESHOLD, 1 << 30)):
            ctypes.CDLL(None).mallopt(setting, value)


def run(main: click.Command) -> None:
    """Runs a command as this process."""
    # NumPy's BLAS would start a thread for each core, and nothing here multiplies large matrices.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The collector would walk a lexicon's rows again and again as they are made.
    gc.set_threshold(200_000)
    _tune_allocator()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda received, _: sys.exit(128 + received))
            enforce(number)
    try:
        status = main.main(prog_name=main.name, standalone_mode=False)
        exit_if_signalled()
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
        status = stop.code
    with contextlib.suppress(OSError):
        sys.stdout.flush()
    if status:
        # Threads may still be at work, and what stdout could not take must not be tried again.
        os._exit(status)
    gc.freeze()  # Python would collect at exit, which takes a second once torch is loaded
