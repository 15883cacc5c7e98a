"""Sets the thresholds on the held-out simulated lines, and reports how the verdict does there."""

from itertools import pairwise
from typing import Any

import numpy as np
import perceptron
import torch
import verdict
from candidates import Candidates
from numpy.typing import NDArray
from torch import Tensor
from torch.nn import functional

# The least chance of an object at which an alert, and a `possible` record, is worth the operator's time.
CHANCES = {"low": (0.75, 0.3), "normal": (0.4, 0.2), "high": (0.25, 0.1)}
# The same for an alert before the late head has looked, as little is lost by waiting.
EARLY_CHANCE = 0.85
# Of the scan's candidates that would be shown, the prescreener may drop this share.
DROPPED_SHARE = 0.02
# Of the candidates that could be shown, the ANMF may be skipped for this share.
SKIPPED_SHARE = 0.001


def confidences(model: perceptron.Stored, candidates: Candidates, hidden: str = "no stage") -> Tensor:
    """Of the held-out candidates, without the features of one stage."""
    names = candidates.names["verdict"]
    is_hidden = torch.tensor([name.startswith(hidden) for name in names])
    values = torch.from_numpy(candidates.values[candidates.is_held]).masked_fill(is_hidden, torch.nan)
    return perceptron.restored(model, names)(values)[:, 0].sigmoid()


def calibration(log_odds: Tensor, rows: verdict.Rows) -> tuple[float, float]:
    """The slope and offset that turn these log-odds into the true ones (Platt's method)."""
    line = torch.tensor([1.0, 0.0], requires_grad=True)
    optimiser = torch.optim.Adam([line], 0.02)
    for _ in range(400):
        optimiser.zero_grad()
        said, wanted = line[0] * log_odds + line[1], rows.is_object.float()
        torch.autograd.backward(functional.binary_cross_entropy_with_logits(said, wanted, rows.weights))
        optimiser.step()
    slope, offset = line.tolist()
    return slope, offset


def without_network(model: perceptron.Stored, on: Candidates, off: Candidates, least: float) -> float:
    """The factor on the odds of `least` at which as few of the alerts are false as with the network."""

    def precision(candidates: Candidates, least: float) -> float:
        is_confirmed = confidences(model, candidates).numpy() >= least
        return float(
            candidates.is_object[candidates.is_held][is_confirmed].sum() / max(is_confirmed.sum(), 1)
        )

    wanted, odds, factors = precision(on, least), least / (1 - least), [1.1**step for step in range(20)]
    enough = (factor for factor in factors if precision(off, factor * odds / (1 + factor * odds)) >= wanted)
    return round(next(enough, factors[-1]), 2)


def choose(model: perceptron.Stored, rows: verdict.Rows, on: Candidates, off: Candidates) -> dict[str, Any]:
    names = on.names["verdict"]
    held = rows.where(rows.is_held & ~rows.values[:, names.index("network_early")].isnan())
    slope, offset = calibration(perceptron.restored(model, names)(held.values)[:, 0], held)

    def least(chance: float) -> float:
        return round(float(((torch.tensor(chance).logit() - offset) / slope).sigmoid().clamp(0.01, 0.98)), 3)

    levels = {
        name: {"confirmed": least(alert), "possible": least(echo)} for name, (alert, echo) in CHANCES.items()
    }
    could_show = confidences(model, on) >= levels["high"]["possible"]
    scores = off["rbf"][off.is_held][confidences(model, off).numpy() >= levels["normal"]["possible"]]
    return levels | {
        "early": least(EARLY_CHANCE),
        "without_network": without_network(model, on, off, levels["normal"]["confirmed"]),
        "prescreener": round(float(np.nanquantile(scores, DROPPED_SHARE)), 2),
        "anmf": round(float(confidences(model, on, "anmf")[could_show].quantile(SKIPPED_SHARE)), 3),
    }


def is_in_row(candidates: Candidates) -> NDArray[np.bool_]:
    """Whether a confirmed object lies level with each, within ten wavelengths."""
    return np.asarray(~np.isnan(candidates["row_db"]))


def as_quiet_as_parent(
    chosen: dict[str, Any],
    model: perceptron.Stored,
    on: Candidates,
    parent: Candidates,
    before: dict[str, Any],
) -> dict[str, Any]:
    """Raises each threshold until the held-out lines have no more false records than under the parent.

    That holds among rows of bars and elsewhere, each alone, so that neither pays for the other.
    `parent` are the candidates under the parent's verdict, and `before` are its thresholds. A candidate with
    no peak of the network's counts only if the parent's verdict had the scan's features.
    """
    was, now = np.array([row["confidence"] for row in parent.rows]), confidences(model, on).numpy()
    was_false = parent.is_held & ~parent.is_object & (before["has_scan"] | ~np.isnan(parent["network_mass"]))

    def least(in_row: bool, level: str, kind: str) -> float:
        allowed = int((was[was_false & (is_in_row(parent) == in_row)] >= before[level][kind]).sum())
        false = np.sort(now[(~on.is_object & (is_in_row(on) == in_row))[on.is_held]])[::-1]
        return float(false[min(allowed, len(false) - 1)])

    def raised(level: str, kind: str) -> float:
        return round(max(float(chosen[level][kind]), least(True, level, kind), least(False, level, kind)), 3)

    return chosen | {level: {kind: raised(level, kind) for kind in chosen[level]} for level in CHANCES}


def report(model: perceptron.Stored, thresholds: dict[str, Any], on: Candidates) -> dict[str, Any]:
    """On the held-out lines as they were screened, with the network neither dimmed nor off."""
    is_used = verdict.counts(on)[on.is_held]
    said, truth = confidences(model, on)[is_used], torch.from_numpy(on.is_object[on.is_held])[is_used]

    def false_at_recall(hidden: str) -> int:
        said = confidences(model, on, hidden)[is_used]
        return int((said[~truth] > said[truth].quantile(0.2)).sum())

    def share_of_objects(low: float, high: float) -> float:
        return round(float(truth[(said > low) & (said <= high)].float().mean().nan_to_num()), 2)

    edges, stages = pairwise([0, 0.2, 0.4, 0.65, 0.8, 0.9, 1]), ("no stage", *verdict.STAGES)
    clutter = on["rbf"][on.is_held & ~on.is_object & np.isnan(on["network_mass"])]
    return {
        "objects_by_confidence": {f"{low} to {high}": share_of_objects(low, high) for low, high in edges},
        "false_at_recall_0.8_without": {stage: false_at_recall(stage) for stage in stages},
        "scan_clutter_dropped": round(float((clutter < thresholds["prescreener"]).mean()), 2),
    }
