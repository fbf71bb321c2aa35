"""The tally of what was checked, and of what did not hold."""

from dataclasses import dataclass, field

from benchmarks.results import Record

ROUNDING = 1e-3  # files keep four decimals, and some figures are worked out from others


@dataclass
class Verdict:
    checked: int = 0
    complaints: list[str] = field(default_factory=list)

    def require(self, holds: object, complaint: str) -> None:
        self.checked += 1
        if not holds:
            self.complaints.append(complaint)

    def same(self, what: str, shown: float, counted: float) -> None:
        self.require(shown == counted, f"{what}: {shown:,} is shown, but the input has {counted:,}")

    def agree(self, what: str, one: object, other: object) -> None:
        """One figure, in two places of the folder."""
        if isinstance(one, int | float) and isinstance(other, int | float):
            holds = abs(one - other) <= ROUNDING * max(1, abs(other) * ROUNDING)
        else:
            holds = (one or None) == (other or None)
        self.require(holds, f"{what}: {one!r} in one place and {other!r} in another")

    def same_rows(self, name: str, rows: list[Record], records: list[Record]) -> None:
        """A CSV file against its copy in summary.json."""
        self.agree(f"rows of {name}", len(rows), len(records))
        for number, (row, record) in enumerate(zip(rows, records, strict=False), 1):
            for column, cell in row.items():
                if not isinstance(record.get(column), list):
                    cell = cell.removeprefix("'") if isinstance(cell, str) else cell
                    self.agree(f"{name}, row {number}, {column}", cell, record.get(column))

    def goes(self, what: str, direction: str, now: float, usual: float) -> None:
        holds = now > usual if direction == "up" else now < usual
        self.require(holds, f"{what}: told as {direction}, with {now:,.6g} against {usual:,.6g}")

    def __str__(self) -> str:
        return f"{len(self.complaints) or 'none'} of {self.checked:,} checks failed"
