"""The `tloho-geo` command. Imports wait until a command runs, so that --help is instant."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tloho_geo.cli.exits import run_app
from tloho_geo.cli.flags import BASELINE, INPUTS, METHOD, MODEL, READING, ROADS, WINDOW, with_flags
from tloho_geo.cli.inspection import inspect
from tloho_geo.errors import InputError
from tloho_geo.support.progress import Progress

if TYPE_CHECKING:
    from tloho_geo.runs.detect.result import Result
    from tloho_geo.study import Study

app = typer.Typer(
    help="Which streets behaved unusually, by how much, and how sure we are. Start with 'tloho-geo demo'.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

FOUND, INCOMPLETE = 3, 4  # a scan's exit codes
SCAN_BASELINE = {name: flag for name, flag in BASELINE.items() if name != "placebo"}
Out = Annotated[Path, typer.Option(metavar="DIR", help="The results folder.")]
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
    """Find a parade and a stadium crowd in a simulated city."""
    from tloho_geo.runs.demo import run_demo

    _run_and_save(run_demo, out)


@app.command()
@with_flags(INPUTS, WINDOW, BASELINE, ROADS, READING, METHOD, MODEL)
def detect(study: StudyFile = None, out: Out = Path("results"), **settings: Any) -> None:
    """Compare one window with its usual weeks, and report the streets that differ."""
    chosen = _one_study(study, settings)
    from tloho_geo.runs.detect.stages import detect

    _run_and_save(lambda progress: detect(chosen, progress=progress), out)


def _scan_option(placeholder: str | None, text: str, *spelling: str) -> Any:
    return typer.Option(*spelling, metavar=placeholder, help=text, rich_help_panel="Scan", show_default=False)


@app.command()
@with_flags(INPUTS, SCAN_BASELINE, ROADS, READING, METHOD, MODEL)
def scan(
    studies: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[STUDY.toml ...]", help="Study files. Several run as a batch.", show_default=False
        ),
    ] = None,
    first: Annotated[
        str | None, _scan_option("DATE", "The first day. Default: the data's.", "--from")
    ] = None,
    last: Annotated[
        str | None, _scan_option("DATE", "The last day, included. Default: the data's.", "--to")
    ] = None,
    hours: Annotated[str | None, _scan_option("H-H", "One window a day, such as 12-18 or 22-02.")] = None,
    every: Annotated[str | None, _scan_option("N", "Or a window every N hours. Default: whole days.")] = None,
    latest: Annotated[
        bool,
        _scan_option(None, "Only the newest complete window. Prints JSON; exits 3 on a finding.", "--latest"),
    ] = False,
    top: Annotated[int | None, _scan_option("N", "Findings that get a full report. Default: 100.")] = None,
    workers: Annotated[
        int | None, _scan_option("N", "Windows analysed at once. Default: one a core.")
    ] = None,
    scheduler: Annotated[str | None, _scan_option("ADDRESS", "Run on this Dask cluster.")] = None,
    out: Out = Path("scan"),
    **settings: Any,
) -> None:
    """Find the unusual days: analyse every window in a range, and rank what is found.

    A stopped scan goes on where it was. Exits 4 if some window or study failed.
    """
    files = [Path(file) for file in _study_files(studies, settings)]
    from tloho_geo.cli.scan_output import show_batch, show_scan
    from tloho_geo.cli.terminal import progress_bar
    from tloho_geo.runs.scan.stages import scan, scan_studies

    options: dict[str, Any] = {
        "hours": hours,
        "every": every,
        "latest": latest,
        "workers": workers,
        "scheduler": scheduler,
    }
    options |= {"first": first, "last": last, "out": out} | ({} if top is None else {"top": top})
    with progress_bar() as progress:
        if len(files) > 1:
            summary = scan_studies(files, progress=progress, **options | settings)
            failed = any(each["error"] or each["failed"] for each in summary["studies"])
        else:
            found = scan(_one_study(list(map(str, files)), settings), progress=progress, **options)
            summary, failed = found.summary, found.overview.statuses["failed"] > 0
    if latest:
        print(json.dumps(summary | {"report": str(out / "report.html")}, indent=2))
    elif len(files) > 1:
        show_batch(summary, out)
    else:
        show_scan(found.overview, out)
    raise typer.Exit(FOUND if latest and summary["found"] else INCOMPLETE if failed else 0)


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
    chosen = _one_study(study, settings | {"method": "bscc"})  # the one method that takes every setting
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


def _study_files(arguments: list[str] | None, settings: dict[str, Any]) -> list[str]:
    files = [each for each in arguments or [] if each.lower().endswith(".toml")]
    # A glob left unquoted after --events arrives as loose arguments.
    for loose in (each for each in arguments or [] if each not in files):
        if not settings["events"] or not Path(loose).exists():
            raise InputError(
                f"'{loose}' is neither a study file (.toml) nor the value of a flag. "
                'Put values with spaces in quotes, as in --start "2014-06-29 12:00".'
            )
        settings["events"] = [*settings["events"], loose]
    return files


def _one_study(arguments: list[str] | None, settings: dict[str, Any]) -> "Study":
    """The study file that is named, under the flags; or a study from the flags alone."""
    from tloho_geo.study import Study, read_study

    files = _study_files(arguments, settings)
    if len(files) > 1:
        raise InputError("This command takes one study file. 'tloho-geo scan' runs several as a batch.")
    return read_study(files[0], **settings) if files else Study.of(**settings)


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
