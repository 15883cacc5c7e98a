"""Fits the verdict to the candidates of `downtrack corpus candidates`."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import perceptron
import torch
from torch import Tensor
from torch.nn import functional

# The features of each stage that a config can switch off. Training hides each at random, so that the verdict
# stays calibrated without it.
STAGES = ("cusum", "rbf", "anmf", "template", "coherence", "neighbour", "row", "fit_surprise")
HIDDEN_SHARE = 0.06
# Real echoes differ from simulated ones in ways that nobody has listed. Noise of this many deviations on each
# measured feature keeps the verdict from leaning on fine distinctions.
NOISE = 0.9
EXACT = ("network", "line")
# Geometry is the same in real ground, so these get less.
GEOMETRIC, GEOMETRIC_NOISE = ("neighbour", "fit_log_time", "limb_arms"), 0.15
# A candidate on a fainter target than these counts for neither side. A faint flat top or bar looks like a
# rough surface, and a verdict that is rewarded for finding it alerts on those too.
FAINTEST_DB, FAINTEST_FLAT_DB, FAINTEST_BAR_DB = 0.0, 20.0, 22.0
# A line counts as so many candidates at most. A mesh would otherwise outweigh ten lines of pipes or of empty
# ground.
MOST_A_LINE = 2
STEPS, DECAY = 6000, 0.6
HOLD_OUT_EVERY = 8


def faintest_db(row: dict[str, Any]) -> float:
    is_flat = (row["features"]["network_flat"] or 0) > 0
    return FAINTEST_FLAT_DB if is_flat else FAINTEST_BAR_DB if row["is_bar"] else FAINTEST_DB


def train(rows: list[dict[str, Any]], seed: int, path: Path) -> None:
    torch.manual_seed(seed)
    rows = [row for row in rows if not row["is_object"] or row["level_db"] >= faintest_db(row)]
    names, values = perceptron.table(rows)
    labels = torch.tensor([row["is_object"] for row in rows], dtype=torch.float32)
    is_held = torch.tensor([row["seed"] % HOLD_OUT_EVERY == 0 for row in rows])
    known, answers = values[~is_held], labels[~is_held]
    drawn = perceptron.draw([row for row, held in zip(rows, is_held, strict=True) if not held], MOST_A_LINE)
    model = perceptron.Perceptron(known, 1)
    members = torch.tensor([[name.startswith(stage) for name in names] for stage in STAGES]).float()
    noise = model.deviation * torch.tensor(
        [
            0 if name.startswith(EXACT) else GEOMETRIC_NOISE if name.startswith(GEOMETRIC) else NOISE
            for name in names
        ]
    )

    def loss(batch: Tensor) -> Tensor:
        batch = drawn[batch]
        is_hidden = (torch.rand(len(batch), len(STAGES)) < HIDDEN_SHARE).float() @ members > 0
        shown = (known[batch] + noise * torch.randn(len(batch), len(names))).masked_fill(is_hidden, torch.nan)
        return functional.binary_cross_entropy_with_logits(model(shown)[:, 0], answers[batch])

    model.fit(len(drawn), loss, steps=STEPS, decay=DECAY)
    model.save(path, names, known[answers > 0].nanmedian(0).values)
    with torch.no_grad():
        said, truth = model(values[is_held])[:, 0].sigmoid(), labels[is_held]
    entropy = functional.binary_cross_entropy(said, truth)
    print(f"verdict: {len(rows)} candidates; held-out cross-entropy {entropy:.4f}")
    edges = [0.0, 0.1, 0.2, 0.4, 0.65, 0.8, 0.9, 0.97, 1.0]
    for low, high in pairwise(edges):
        within = truth[(said > low) & (said <= high)]
        print(f"  confidence {low} to {high}: {within.sum():.0f} of {len(within)} are objects")
    members_of = dict(zip(STAGES, members > 0, strict=True))
    for stage, is_hidden in {"nothing": torch.tensor(False), **members_of}.items():
        with torch.no_grad():
            said = model(values[is_held].masked_fill(is_hidden, torch.nan))[:, 0]
        false = (said[truth == 0] > said[truth > 0].quantile(0.2)).sum()
        print(f"  without {stage}: {false} false alarms at a recall of 0.8")
