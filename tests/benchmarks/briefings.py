"""The briefing's two tables, written by hand."""

import json

import pandas as pd

ITEM = "rank title kind start end direction lon lat observed expected excess ratio ratio_low ratio_high"
PLACE = "rank finding junction name lon lat start end direction observed expected"


def write(folder, items, places):
    for name, rows, columns in (("briefing", items, ITEM), ("briefing_places", places, PLACE)):
        pd.DataFrame(rows, columns=columns.split()).to_csv(folder / f"{name}.csv", index=False)
    summary = json.loads((folder / "summary.json").read_bytes())
    (folder / "summary.json").write_text(json.dumps(summary | {"briefing": items}))
