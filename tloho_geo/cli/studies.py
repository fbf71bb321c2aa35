"""From a command's arguments to its studies."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tloho_geo.errors import InputError

if TYPE_CHECKING:
    from tloho_geo.study import Study

Out = Annotated[Path, typer.Option(metavar="DIR", help="The results folder.")]


def study_files(arguments: list[str] | None, settings: dict[str, Any]) -> list[str]:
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


def one_study(arguments: list[str] | None, settings: dict[str, Any]) -> "Study":
    """The study file that is named, under the flags; or a study from the flags alone."""
    from tloho_geo.study import Study, read_study

    files = study_files(arguments, settings)
    if len(files) > 1:
        raise InputError(
            "This command takes one study file. 'tloho-geo discover' and 'scan' run several as a batch."
        )
    return read_study(files[0], **settings) if files else Study.of(**settings)
