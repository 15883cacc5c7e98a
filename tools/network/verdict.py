"""Fits the verdict to the candidates of one set of lines, screened with the network on and with it off."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import perceptron
import torch
from candidates import Candidates
from torch import Tensor
from torch.nn import functional

# The features of each stage that a config can switch off. Training hides each at random, so that the verdict
# stays calibrated without it.
STAGES = ("scan", "cusum", "rbf", "anmf", "template", "coherence", "neighbour", "row", "fit_surprise")
HIDDEN_SHARE = 0.06
# Real echoes differ from simulated ones in ways that nobody has listed. Noise of this many deviations on each
# measured feature keeps the verdict from leaning on fine distinctions.
NOISE = 0.9
EXACT = ("network", "line", "scan_first", "scan_second")
# Geometry is the same in real ground, so these get less.
GEOMETRIC, GEOMETRIC_NOISE = ("neighbour", "fit_log_time", "limb_arms", "scan"), 0.15
# A candidate on a fainter target than these counts for neither side. A faint flat top or bar looks like a
# rough surface, and a verdict that is rewarded for finding it alerts on those too.
FAINTEST_DB, FAINTEST_FLAT_DB, FAINTEST_BAR_DB = 0.0, 20.0, 22.0
# A line's bars count as so many of the network's candidates at most, and so do its other echoes. A mesh would
# otherwise outweigh ten lines of pipes or of empty ground, and the conduits under it.
MOST_A_LINE = 2
# The network learnt from the same simulator, so here it is nearly always right, and a verdict fitted to that
# takes its silence for proof. On new ground it is often unsure of a plain hyperbola. So each line also counts
# with these weights: as if the network had given less heat, as if it had seen nothing, and with it off.
DIMMED_WEIGHT, BLIND_WEIGHT, OFF_WEIGHT = 0.5, 0.25, 0.35
# The most that is taken off its log-odds, and the least log-odds of a peak that is examined.
MOST_DIMMING, LEAST_LOG_ODDS = 2.5, -2.75
# What the features say of a network that has seen nothing.
BLIND = dict.fromkeys(("network_early", "network_late"), -3.5)
BLIND |= dict.fromkeys(("network_above", "network_below", "network_beside"), 0.0)
# Among bars the network does carry over to real lines, and the scan has little to add, as their limbs are
# short. There the network is not dimmed, and the parent's answer makes up this share of the one wanted.
PARENT_SHARE = 0.8
STEPS, RATE, DECAY = 2500, 2e-3, 0.2
# The verdict is the mean of so many fits, so that no figure turns on one seed.
FITS = 3


class Rows(NamedTuple):
    values: Tensor
    is_object: Tensor
    weights: Tensor
    is_held: Tensor
    # The network proposed it, on a line with bars.
    is_among_bars: Tensor

    def where(self, is_kept: Tensor) -> "Rows":
        return Rows(*(column[is_kept] for column in self))


def counts(candidates: Candidates) -> Tensor:
    """Whether each candidate counts for either side."""

    def is_plain(buried: dict[str, Any], is_flat: bool) -> bool:
        least_db = FAINTEST_FLAT_DB if is_flat else FAINTEST_BAR_DB if buried["pitch_m"] else FAINTEST_DB
        return bool(buried["top_db"] >= least_db)

    # The prescreener scores no flat top.
    pairs = zip(candidates.rows, np.isnan(candidates["rbf"]), strict=True)
    return torch.tensor([not row["is_object"] or is_plain(row["buried"], is_flat) for row, is_flat in pairs])


def dimmed(values: Tensor, names: list[str]) -> Tensor:
    values, shifts = values.clone(), MOST_DIMMING * torch.rand(len(values))
    for column in map(names.index, ("network_early", "network_late")):
        lower = (values[:, column] - shifts).clamp(min=LEAST_LOG_ODDS)
        values[:, column] = torch.minimum(values[:, column], lower)
    # A peak's heat falls about as fast as this with its log-odds.
    values[:, names.index("network_mass")] *= (-0.6 * shifts).exp()
    return values


def blinded(values: Tensor, names: list[str]) -> Tensor:
    values = values.clone()
    for name, value in BLIND.items():
        values[:, names.index(name)] = value
    return values


def mixture(on: Candidates, off: Candidates, seed: int) -> Rows:
    """The candidates as they are expected on real ground."""
    torch.manual_seed(seed)
    names, bar_log_odds = on.names["verdict"], on["network_bar"]
    bars, others = (Counter(on.seeds[mask].tolist()) for mask in (bar_log_odds > 0, bar_log_odds <= 0))

    def size(row: dict[str, Any], is_bar: bool) -> int:
        return (bars if is_bar or (row["buried"] and row["buried"]["pitch_m"]) else others)[row["seed"]]

    def rows_of(source: Candidates) -> Rows:
        sizes = torch.tensor(list(map(size, source.rows, source["network_bar"] > 0)))
        is_among_bars = np.isin(source.seeds, list(bars)) & ~np.isnan(source["network_mass"])
        values, is_object, is_held = map(torch.from_numpy, (source.values, source.is_object, source.is_held))
        weights = counts(source) / sizes.clamp(min=MOST_A_LINE)
        return Rows(values, is_object, weights, is_held, torch.from_numpy(is_among_bars))

    seeing, unseeing = rows_of(on), rows_of(off)
    dimmed_weights = DIMMED_WEIGHT * seeing.weights * ~seeing.is_among_bars
    parts = [
        seeing,
        seeing._replace(values=dimmed(seeing.values, names), weights=dimmed_weights),
        unseeing._replace(values=blinded(unseeing.values, names), weights=BLIND_WEIGHT * unseeing.weights),
        unseeing._replace(weights=OFF_WEIGHT * unseeing.weights),
    ]
    rows = Rows(*map(torch.cat, zip(*parts, strict=True)))
    return rows.where(rows.weights > 0)


def train(rows: Rows, names: list[str], parent: perceptron.Stored, seed: int) -> perceptron.Stored:
    known = rows.where(~rows.is_held)
    return perceptron.mean([fit(known, names, parent, FITS * seed + number) for number in range(FITS)])


def fit(rows: Rows, names: list[str], parent: perceptron.Stored, seed: int) -> perceptron.Stored:
    torch.manual_seed(seed)
    model, inherited = perceptron.Perceptron(rows.values, 1), perceptron.restored(parent, names)
    model.start_from(parent, names, seed)
    members = torch.tensor([[name.startswith(stage) for name in names] for stage in STAGES]).float()
    noise = model.deviation * torch.tensor(
        [
            0 if name.startswith(EXACT) else GEOMETRIC_NOISE if name.startswith(GEOMETRIC) else NOISE
            for name in names
        ]
    )

    def loss(batch: Tensor) -> Tensor:
        is_hidden = (torch.rand(len(batch), len(STAGES)) < HIDDEN_SHARE).float() @ members > 0
        shown = rows.values[batch] + noise * torch.randn(len(batch), len(names))
        shown = shown.masked_fill(is_hidden, torch.nan)
        shares = PARENT_SHARE * rows.is_among_bars[batch]
        wanted = rows.is_object[batch].float().lerp(inherited(shown)[:, 0].sigmoid(), shares)
        return functional.binary_cross_entropy_with_logits(model(shown)[:, 0], wanted)

    model.fit(rows.weights, loss, steps=STEPS, rate=RATE, decay=DECAY)
    is_typical = rows.is_object & ~rows.values[:, names.index("network_mass")].isnan()
    return model.stored(names, rows.values[is_typical].nanmedian(0).values)
