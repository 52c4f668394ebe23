"""Collects the records of the tables, each only once, and writes them."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path

NOTHING = "-"


def words(*values: object) -> str:
    """Numbers are hexadecimal."""
    return " ".join(NOTHING if v is None else f"{v:x}" if isinstance(v, int) else str(v) for v in values)


class Tables:
    def __init__(self) -> None:
        self.keys: dict[str, dict[str, str]] = defaultdict(dict)
        self.uses: Counter[str] = Counter()
        self.parts: list[str] = []

    def add(self, table: str, hint: str, *values: object) -> str:
        """Returns a reference to the record with these values. A new record is named after the `hint`."""
        text = words(*values)
        if text not in self.keys[table]:
            self.uses[hint] += 1
            self.keys[table][text] = f"{hint}.{self.uses[hint]}"
        return "@" + self.keys[table][text]

    def add_list(self, table: str, hint: str, rows: Iterable[Iterable[object]]) -> str:
        """As `add`, for rows of values. An empty list needs no record."""
        values = [value for row in rows for value in row]
        return self.add(table, hint, *values) if values else NOTHING

    def write(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        tables = {name: [f"{key} {text}" for text, key in keys.items()] for name, keys in self.keys.items()}
        for name, lines in (tables | {"parts": self.parts}).items():
            (folder / f"{name}.txt").write_text("".join(line + "\n" for line in sorted(lines)))
