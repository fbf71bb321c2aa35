"""The yardstick for the whole run: a plain script that only reads the events and snaps them."""

import sys
from pathlib import Path

import geopandas
import osmnx
import pandas as pd


def main(folder: Path) -> None:
    graph = osmnx.project_graph(osmnx.load_graphml(folder / "roads.graphml"))
    events = pd.concat(pd.read_csv(path) for path in sorted(folder.glob("uber-raw-data-*.zip")))
    events["time"] = pd.to_datetime(events["Date/Time"], format="%m/%d/%Y %H:%M:%S")
    points = geopandas.GeoSeries.from_xy(events["Lon"], events["Lat"], crs=4326).to_crs(graph.graph["crs"])
    events["junction"] = osmnx.nearest_nodes(graph, points.x, points.y)
    print(len(events))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
