"""Find the 2014 Pride March in Uber pickups, and draw the README's picture.

python pipelines/nyc_pride.py                  # downloads about 80 MB, and Manhattan's roads
python pipelines/nyc_pride.py --data FOLDER    # uber-raw-data-* and, if there, roads.graphml
"""

from pathlib import Path
from typing import Annotated

import requests
import typer

from tloho_geo import InputError, detect
from tloho_geo.scripting import atomic_file, check_out, picture, progress_bar, read_study, run_app, say, show

DATA = Path(__file__).parents[1] / "data"
SOURCE = "https://raw.githubusercontent.com/fivethirtyeight/uber-tlc-foil-response/master/uber-trip-data"
PICTURE = "pride.png"
CREDIT = "Uber pickups: NYC Taxi and Limousine Commission."

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


def download(source: str, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for path in (folder / f"uber-raw-data-{month}14.csv" for month in ("apr", "may", "jun")):
        if path.exists():
            continue
        say(f"Downloading {path.name}")
        try:
            with requests.get(f"{source}/{path.name}", stream=True, timeout=60) as reply:
                reply.raise_for_status()
                with atomic_file(path) as draft, draft.open("wb") as file:
                    file.writelines(reply.iter_content(1 << 20))
        except requests.RequestException as error:
            raise InputError(
                f"Could not download {path.name} ({error}). Try again, or pass a folder to --data."
            ) from None


@app.command(help=__doc__)
def main(
    data: Annotated[Path | None, typer.Option(help="A folder that already holds the data.")] = None,
    out: Annotated[Path, typer.Option(help="The results folder.")] = Path("pride"),
    source: Annotated[str, typer.Option(help="Where to download the events from.")] = SOURCE,
    downloads: Annotated[Path, typer.Option(help="Where to keep them.")] = DATA / "downloads",
) -> None:
    check_out(out, [PICTURE])
    if data is None:
        download(source, downloads)
    folder = data or downloads
    roads = folder / "roads.graphml"
    study = read_study(DATA / "nyc_pride.toml", network=roads if roads.exists() else None)
    with progress_bar() as progress:
        result = detect(study, folder / "uber-raw-data-*", progress=progress)
    result.save(out, extras={PICTURE: picture(result, credit=CREDIT)})
    show(result, out)
    say(f"Picture: {out / PICTURE}")


if __name__ == "__main__":
    run_app(app)
