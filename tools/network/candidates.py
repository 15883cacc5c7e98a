"""The output of `downtrack corpus candidates`, as tables."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

# One line in so many is kept out of the fits. Those lines set the thresholds and give the report's figures.
HOLD_OUT_EVERY = 4


@dataclass
class Candidates:
    """Each array has a row for each candidate. A missing feature is NaN."""

    names: dict[str, list[str]]
    rows: list[dict[str, Any]]
    values: NDArray[np.float32]
    seeds: NDArray[np.int64]
    is_object: NDArray[np.bool_]

    def __getitem__(self, name: str) -> NDArray[np.float32]:
        return self.values[:, self.names["verdict"].index(name)]

    @property
    def is_held(self) -> NDArray[np.bool_]:
        return np.asarray(self.seeds % HOLD_OUT_EVERY == 0)


def read(path: Path) -> Candidates:
    names, *lines = map(json.loads, path.read_text().splitlines())
    rows = [
        row
        | {"seed": line["seed"], "buried": None if row["target"] is None else line["targets"][row["target"]]}
        for line in lines
        for row in line["candidates"]
    ]
    values = np.array([row["features"] for row in rows], np.float32)
    seeds, is_object = (np.array([row[key] for row in rows]) for key in ("seed", "is_object"))
    return Candidates(names, rows, values, seeds, is_object)
