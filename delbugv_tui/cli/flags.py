"""The flags that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
from click.shell_completion import CompletionItem

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

FILE = click.Path(path_type=Path, readable=False)
_SECONDS = click.FloatRange(min=0, min_open=True)
_COUNT = click.IntRange(min=1)
BUGS = ("auto", "wrong-unsat", "invalid-sat", "wrong-sat", "crash", "hang", "any")
PAIR_ORDERS = ("arbitrary", "closest", "inactive-first", "active-first", "inactive-active")

SPECS = """\b
SPEC is one of:
  marabou, marabou:PATH   Marabou's command line
  vnncomp:DIR             a tool's VNN-COMP scripts
  vnnlib:EXE              a solver with the VNN-LIB 2.0 command line
  cmd:'prog {onnx} {vnnlib} {result} {timeout}'
                          anything else; {result} and {timeout} are optional
  builtin                 DelBugV's own reference verifier
"""


def together(*decorators: Decorator) -> Decorator:
    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _completing(*words: str) -> Callable[..., list[CompletionItem]]:
    """The words that fit what has been typed, or else the shell's file names."""

    def complete(_context: click.Context, _option: click.Parameter, typed: str) -> list[CompletionItem]:
        return [CompletionItem(word) for word in words if word.startswith(typed)] or [CompletionItem(typed, "file")]

    return complete


_spec = _completing("marabou", "builtin", "vnncomp:", "vnnlib:", "cmd:")
tools = together(
    click.option("--verifier", metavar="SPEC", shell_complete=_spec, help="The tool under suspicion."),
    click.option(
        "--test",
        metavar="SCRIPT",
        shell_complete=_completing(),
        help="Instead of a verifier: gets both files, exit 0 means still the bug.",
    ),
    click.option(
        "--oracle",
        "oracles",
        metavar="SPEC",
        multiple=True,
        shell_complete=_spec,
        help="A second opinion; repeatable. [builtin]",
    ),
    click.option("--category", metavar="NAME", help="The benchmark category for vnncomp: scripts. [test]"),
)
bug = together(
    click.option("--witness", type=FILE, metavar="FILE", help="A counterexample, if you have one."),
    click.option("--bug", type=click.Choice(BUGS), metavar="KIND", help=f"One of {', '.join(BUGS)}. [auto]"),
    click.option("--match", metavar="REGEX", help="The verifier's output must match this."),
)
calls = together(
    click.option("--timeout", type=_SECONDS, metavar="S", help="For one call. [calibrated from the first run]"),
    click.option("--memory", type=_COUNT, metavar="MB", help="Kill a call that uses more."),
    click.option("--repeat", type=_COUNT, metavar="N", help="For flaky bugs: one of N runs is enough. [1]"),
    click.option("--cluster", metavar="ADDRESS", help="Run the calls on this Dask scheduler."),
)
search = together(
    click.option(
        "--strategy",
        metavar="fast|paper|FILE",
        shell_complete=_completing("fast", "paper"),
        help="The order of steps. [fast]",
    ),
    click.option(
        "--pair-order", type=click.Choice(PAIR_ORDERS), metavar="ORDER", help=f"One of {', '.join(PAIR_ORDERS)}."
    ),
    click.option("--layer-order", type=click.Choice(("descending", "ascending")), help="For linearizing."),
    click.option("--budget", type=_SECONDS, metavar="S", help="For the whole run."),
    click.option("--jobs", type=_COUNT, metavar="N", help="Calls at a time. [from the cores that the first run used]"),
)
out = click.option("--out", type=FILE, metavar="DIR", help="The session folder. [a new one under delbugv-runs/]")
auto = click.option("--auto", is_flag=True, help="Start auto-running at once.")
headless = click.option("--headless", is_flag=True, help="Run to the end with no screen.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object on standard output.")
yes = click.option("--yes", "-y", is_flag=True, help="Run the stored command without asking.")
query = together(click.argument("network", type=FILE, metavar="NET"), click.argument("prop", type=FILE))
