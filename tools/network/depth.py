"""Fits the depth model to the objects of `downtrack corpus candidates`."""

from pathlib import Path
from typing import Any

import numpy as np
import perceptron
import torch
from torch import Tensor, nn
from torch.nn import functional

ANSWERS = ("time", "log_index", "radius")
# About the error of each answer. Outputs are fitted in these units, so that all learn at one pace.
UNITS = (0.2, 0.1, 0.3)
# The errors are taken as Student's t with this many degrees of freedom, so that an echo that was fitted to
# the wrong object does not bias the rest.
FREEDOM = 3.3
# Lines are thinned out above a permittivity of 5.5, so that those kept centre on the 7 that is assumed.
USUAL_LOG_INDEX, LOG_INDEX_SIGMA = np.log(5.5) / 2, 0.2
# In deviations of each feature, and the weight decay. Both keep the model smooth where lines are few.
NOISE, DECAY = 0.15, 0.2
# Of the wave engine's objects, this share is kept. Its antennas are line sources, and no real one is.
WAVE_SHARE = 0.75
# The odds, before any echo is seen, that an antenna with no stated height is raised.
RAISED_ODDS = 0.5
HOLD_OUT_EVERY = 8


def likelihood(row: dict[str, Any]) -> float:
    """The simulator draws much wet ground, so that the network meets it. A depth model that learnt the same
    mixture would take every doubtful curve for a slow one."""
    log_index = row["features"]["fit_log_index"] + row["depth"]["log_index"]
    share = WAVE_SHARE if row["depth"]["is_wave"] else 1.0
    return share * float(np.exp(-0.5 * (max(log_index - USUAL_LOG_INDEX, 0) / LOG_INDEX_SIGMA) ** 2))


def fit_raised(hidden: Tensor, is_raised: Tensor) -> nn.Linear:
    """Few lines have a raised antenna and no stated height, so this output is refitted to weigh them more."""
    output = nn.Linear(hidden.shape[1], 1)
    optimiser = torch.optim.AdamW(output.parameters(), 0.03, weight_decay=0.01)
    weight = RAISED_ODDS * (~is_raised).sum() / is_raised.sum().clamp(min=1)
    for _ in range(1500):
        optimiser.zero_grad()
        said = output(hidden)[:, 0]
        torch.autograd.backward(
            functional.binary_cross_entropy_with_logits(said, is_raised.float(), pos_weight=weight)
        )
        optimiser.step()
    return output


def train(candidates: list[dict[str, Any]], seed: int, path: Path) -> None:
    torch.manual_seed(seed)
    random = np.random.default_rng(seed)
    kept = [row for row in candidates if row["depth"] and random.random() < likelihood(row)]
    rows = [row["depth"] | {"seed": row["seed"]} for row in kept]
    names, values = perceptron.table(rows)
    truth = torch.from_numpy(np.array([[row[key] for key in ANSWERS] for row in rows], np.float32))
    is_raised, is_wave = (torch.tensor([row[key] for row in rows]) for key in ("is_raised", "is_wave"))
    is_held = torch.tensor([row["seed"] % HOLD_OUT_EVERY == 0 for row in rows])
    usable = (~is_held).nonzero()[:, 0]
    known = usable[perceptron.draw([rows[number] for number in usable], most_a_line=4)]
    model, units = perceptron.Perceptron(values[~is_held], 7), torch.tensor(UNITS)
    of_network = torch.tensor([name.startswith("network") for name in names])
    of_strength = torch.tensor([name.startswith(("level", "direct", "background")) for name in names])

    def loss(batch: Tensor) -> Tensor:
        batch = known[batch]
        shown = values[batch] + NOISE * model.deviation * torch.randn(len(batch), len(names))
        # An apex that `separate` or the operator gives has no word from the network, and a pick no strengths.
        chance = torch.rand(len(batch), 1)
        is_hidden = (chance < 0.2) & of_network | (chance < 0.08) & of_strength
        said = model(shown.masked_fill(is_hidden, torch.nan))
        mean, log_sigma, wanted = said[:, 0:6:2], said[:, 1:6:2], truth[batch] / units
        error = (wanted.nan_to_num() - mean) / log_sigma.exp()
        surprise = log_sigma + (FREEDOM + 1) / 2 * torch.log1p(error**2 / (FREEDOM - 2))
        raised = functional.binary_cross_entropy_with_logits(said[:, 6], is_raised[batch].float())
        return (surprise * ~wanted.isnan()).sum(1).mean() + raised

    model.fit(len(known), loss, steps=4000, decay=DECAY)
    with torch.no_grad():
        hidden = model.hidden_units(values)
    is_unstated = values[:, names.index("height")] == 0
    raised = fit_raised(hidden[is_unstated], is_raised[is_unstated])
    with torch.no_grad():
        model.output.weight[6], model.output.bias[6] = raised.weight[0], raised.bias[0]
        model.output.weight[0:6:2] *= units[:, None]
        model.output.bias[0:6:2] *= units
        model.output.bias[1:6:2] += units.log()
        model.save(path, names, values.nanmedian(0).values)
        for engine, chosen in (("wave", is_held & is_wave), ("ray", is_held & ~is_wave)):
            said = model(values[chosen])
            error, sigma = (truth[chosen] - said[:, 0:6:2]).abs(), said[:, 1:6:2].exp()
            for name, before, after, stated in zip(ANSWERS, truth[chosen].T, error.T, sigma.T, strict=True):
                within = (after < 2 * stated).sum() / (~after.isnan()).sum()
                print(
                    f"depth, {engine} engine, {name}: median error {after.nanmedian():.3f}, from "
                    f"{before.abs().nanmedian():.3f}; {within:.0%} within 2 sigma"
                )
