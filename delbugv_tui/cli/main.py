"""The commands and their flags. Each loads what it needs only when it runs."""

import signal
import sys
from pathlib import Path
from typing import Any, NoReturn

import click
from click.shell_completion import get_completion_class

from delbugv_tui.cli import flags
from delbugv_tui.errors import DelBugVError
from delbugv_tui.version import VERSION

INTERRUPTED = 130
_INTERNAL_ERROR = 70  # never 1, which means "no bug"
_STATUSES = "Exit status: 0 bug confirmed, 1 no bug, 2 bad usage or input, 3 inconclusive, 130 interrupted."


@click.group(invoke_without_command=True, epilog=_STATUSES, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="delbugv")
@click.pass_context
def delbugv(context: click.Context) -> int | None:
    """Shrink an ONNX network and a VNN-LIB property while a verifier's bug survives.

    With no command, it opens a screen with the demos, recent sessions and a form for your own files.
    """
    if context.invoked_subcommand is not None:
        return None
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        click.echo(context.get_help())
        return 0
    from delbugv_tui.cli import sessions

    return sessions.home()


@delbugv.command()
@click.argument("name", required=False, shell_complete=lambda *_: ["dense", "paper", "resnet", "marabou"])
@flags.together(flags.auto, flags.headless, flags.out, flags.as_json)
def demo(**given: Any) -> int:
    """Try an example that needs no files.

    NAME is dense (the default), paper or resnet, each with a planted fault; or marabou, a real bug, if Marabou is
    installed.
    """
    from delbugv_tui.cli import sessions

    return sessions.demo(**given)


@delbugv.command(epilog=flags.SPECS)
@flags.together(flags.query, flags.tools, flags.bug, flags.out, flags.search, flags.calls, flags.auto, flags.as_json)
def debug(**given: Any) -> int:
    """Step through a reduction on screen."""
    from delbugv_tui.cli import sessions

    return sessions.new(headless=False, **given)


@delbugv.command(epilog=flags.SPECS)
@flags.together(flags.query, flags.tools, flags.bug, flags.out, flags.search, flags.calls, flags.as_json)
def reduce(**given: Any) -> int:
    """Reduce with no screen, for scripts, CI and ssh."""
    from delbugv_tui.cli import sessions

    return sessions.new(headless=True, auto=True, **given)


@delbugv.command(epilog=flags.SPECS)
@click.argument("paths", nargs=-1, required=True, type=flags.FILE, metavar="NET PROP | DIR")
@flags.together(flags.tools, flags.bug, flags.calls, flags.yes, flags.as_json)
@click.option("--budget", type=click.FloatRange(min=0, min_open=True), metavar="S", help="For the whole check.")
@click.option("--jobs", type=int, hidden=True, expose_value=False)
def check(paths: tuple[Path, ...], **given: Any) -> int:
    """Say whether there is a bug, and who is wrong.

    Given a session folder instead, say whether its bug is gone, on the original query and on the reduced one.
    """
    if len(paths) > 2:
        raise click.UsageError("Give a network and a property, or one session folder.")
    from delbugv_tui.cli import checks

    return checks.query(*paths, **given) if len(paths) == 2 else checks.session(paths[0], **given)


@delbugv.command("open")
@click.argument("folder", type=flags.FILE, metavar="DIR")
@flags.as_json
def open_(folder: Path, as_json: bool) -> int:
    """Browse a saved session. It runs nothing."""
    from delbugv_tui.cli import sessions

    return sessions.browse(folder, as_json)


@delbugv.command(epilog=flags.SPECS)
@click.argument("folder", type=flags.FILE, metavar="DIR")
@flags.together(flags.headless, flags.auto, flags.yes, flags.tools, flags.search, flags.calls, flags.as_json)
def resume(**given: Any) -> int:
    """Carry a saved session on. Flags replace its stored options."""
    from delbugv_tui.cli import sessions

    return sessions.resume(**given)


@delbugv.command()
@click.argument("shell", type=click.Choice(("bash", "zsh", "fish")))
def completion(shell: str) -> None:
    """Print a shell's completion script.

    For bash, put this in ~/.bashrc: eval "$(delbugv completion bash)"
    """
    completer = get_completion_class(shell)
    assert completer is not None
    click.echo(completer(delbugv, {}, "delbugv", "_DELBUGV_COMPLETE").source())


def _interrupt(*_: object) -> NoReturn:
    """Stop as on Ctrl-C. Further signals are ignored, so that the cleaning up is not cut short."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


def main() -> NoReturn:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) is not signal.SIG_IGN:  # as under nohup
            signal.signal(number, _interrupt)
    try:
        status = delbugv.main(prog_name="delbugv", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        status = 2
    except (click.Abort, KeyboardInterrupt):
        status = INTERRUPTED
    except DelBugVError as error:
        from delbugv_tui.cli.output import show_error

        show_error(error, "--json" in sys.argv[1:])
        status = error.exit_status
    except Exception:
        sys.excepthook(*sys.exc_info())
        click.echo("delbugv: this is a bug in DelBugV itself. What the session had saved is safe.", err=True)
        status = _INTERNAL_ERROR
    sys.exit(status)
