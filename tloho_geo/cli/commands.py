"""The `tloho-geo` command. Imports wait until a command runs, so that --help is instant."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tloho_geo.cli.changes import changes
from tloho_geo.cli.exits import run_app
from tloho_geo.cli.flags import BASELINE, INPUTS, METHOD, MODEL, READING, ROADS, WINDOW, with_flags
from tloho_geo.cli.inspection import inspect
from tloho_geo.cli.ranges import discover, scan
from tloho_geo.cli.studies import Out, one_study
from tloho_geo.support.progress import Progress

if TYPE_CHECKING:
    from tloho_geo.runs.detect.result import Result

app = typer.Typer(
    help="Which streets behaved unusually, by how much, and how sure we are. Start with 'tloho-geo demo'.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

StudyFile = Annotated[
    list[str] | None,
    typer.Argument(metavar="[STUDY.toml]", help="A study file. Flags override it.", show_default=False),
]


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"tloho-geo {version('tloho-geo')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def demo(out: Out = Path("demo")) -> None:
    """Find what happened in a simulated city: a parade, a fair, crowds and road works."""
    from tloho_geo.cli.scan_output import show_scan
    from tloho_geo.cli.terminal import progress_bar, say
    from tloho_geo.runs.demo import discover_demo, run_demo
    from tloho_geo.runs.detect.result import FILES, KIND
    from tloho_geo.runs.folder.writing import check_folder

    check_folder(out, KIND, FILES)
    with progress_bar() as progress:
        window = run_demo(progress).save(out)
        found = discover_demo(out / "discover", progress)
    show_scan(found.overview, out / "discover")
    say(f"The parade's hours alone, from 'detect': {window}")


app.command()(discover)


@app.command()
@with_flags(INPUTS, WINDOW, BASELINE, ROADS, READING, METHOD, MODEL)
def detect(study: StudyFile = None, out: Out = Path("results"), **settings: Any) -> None:
    """Compare one window with its usual weeks, and report the streets that differ."""
    chosen = one_study(study, settings)
    from tloho_geo.runs.detect.stages import detect

    _run_and_save(lambda progress: detect(chosen, progress=progress), out)


app.command()(scan)
app.command()(changes)


@app.command()
@with_flags(INPUTS, WINDOW, BASELINE, ROADS, READING, MODEL)
def compare(
    study: StudyFile = None,
    methods: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B", help="Of tloho, fused-lasso, fused-horseshoe, bayes-msg, bscc. Default: all."
        ),
    ] = None,
    out: Out = Path("comparison"),
    **settings: Any,
) -> None:
    """Analyse one window with every method, and show where they agree."""
    chosen = one_study(study, settings | {"method": "bscc"})  # the one method that takes every setting
    from tloho_geo.cli.compare_output import show_opinions
    from tloho_geo.cli.terminal import progress_bar, say
    from tloho_geo.runs.compare.result import FILES, KIND
    from tloho_geo.runs.compare.stages import compare
    from tloho_geo.runs.folder.writing import check_folder

    check_folder(out, KIND, FILES)
    with progress_bar() as progress:
        compared = compare(chosen, methods=methods or None, progress=progress)
        progress("Writing the report", None)
        path = compared.save(out)
    show_opinions(compared.opinions)
    say(f"Report: {path}", "bold")


app.command()(inspect)


@app.command()
def report(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")]) -> None:
    """Redraw report.html from saved results."""
    from tloho_geo.cli.terminal import progress_bar, say
    from tloho_geo.runs.reopen import redraw

    with progress_bar() as progress:
        path = redraw(folder, progress)
    say(f"Report: {path}")


@app.command()
def dashboard(
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="A results folder to open.")] = None,
    host: Annotated[str, typer.Option(help="The address to serve on.")] = "127.0.0.1",
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="Default: 8501 or the next free one.")
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open a browser tab.")] = True,
) -> None:
    """Explore results and run new analyses in the browser."""
    from tloho_geo.dashboard.launch import launch

    launch(folder, host=host, port=port, open_browser=browser)


def _run_and_save(run: Callable[[Progress], "Result"], out: Path) -> None:
    from tloho_geo.cli.terminal import progress_bar, say, show_findings
    from tloho_geo.runs.detect.result import FILES, KIND
    from tloho_geo.runs.folder.writing import check_folder

    check_folder(out, KIND, FILES)
    with progress_bar() as progress:
        result = run(progress)
        progress("Writing the report", None)
        path = result.save(out)
    show_findings(result.findings)
    say(f"Report: {path}", "bold")


def main() -> None:
    run_app(app, "tloho-geo")
