"""Fits the depth model to the objects of `downtrack corpus candidates`."""

from typing import Any

import numpy as np
import perceptron
import torch
from candidates import HOLD_OUT_EVERY, Candidates
from torch import Tensor, nn
from torch.nn import functional

ANSWERS = ("time", "log_index", "radius")
# About the error of each answer. Outputs are fitted in these units, so that all learn at one pace.
UNITS = (0.2, 0.1, 0.3)
# The errors are taken as Student's t with this many degrees of freedom, so that an echo that was fitted to
# the wrong object does not bias the rest.
FREEDOM = 3.3
# Lines count less above a permittivity of 5.5, so that they centre on the 7 that is assumed.
USUAL_LOG_INDEX, LOG_INDEX_SIGMA = np.log(5.5) / 2, 0.2
# In deviations of each feature, and the weight decay. Both keep the model smooth where lines are few.
NOISE, DECAY = 0.15, 0.2
# The wave engine's objects count for this share. Its antennas are line sources, and no real one is.
WAVE_SHARE = 0.75
# The odds, before any echo is seen, that an antenna with no stated height is raised.
RAISED_ODDS = 0.5
# A line counts as so many objects at most.
MOST_A_LINE = 4
# The rate is low, as the parent has learnt from many more lines than one run makes.
STEPS, RATE = 1000, 8e-5


def likelihood(row: dict[str, Any], fit_log_index: float) -> float:
    """The simulator draws much wet ground, so that the network meets it. A depth model that learnt the same
    mixture would take every doubtful curve for a slow one."""
    log_index = fit_log_index + row["depth"]["log_index"]
    share = WAVE_SHARE if row["depth"]["is_wave"] else 1.0
    return share * float(np.exp(-0.5 * (max(log_index - USUAL_LOG_INDEX, 0) / LOG_INDEX_SIGMA) ** 2))


def fit_raised(model: perceptron.Perceptron, hidden: Tensor, is_raised: Tensor) -> nn.Linear:
    """Few lines have a raised antenna and no stated height, so this output is refitted to weigh them up."""
    output = nn.Linear(hidden.shape[1], 1)
    output.load_state_dict({name: value[6:] for name, value in model.output.state_dict().items()})
    optimiser = torch.optim.AdamW(output.parameters(), 10 * RATE, weight_decay=0.01)
    weight = RAISED_ODDS * (~is_raised).sum() / is_raised.sum().clamp(min=1)
    for _ in range(200):
        optimiser.zero_grad()
        said = output(hidden)[:, 0]
        torch.autograd.backward(
            functional.binary_cross_entropy_with_logits(said, is_raised.float(), pos_weight=weight)
        )
        optimiser.step()
    return output


@torch.no_grad()
def rescale(model: perceptron.Perceptron, factors: Tensor) -> None:
    """Multiplies each answer and its sigma."""
    model.output.weight[0:6:2] *= factors[:, None]
    model.output.bias[0:6:2] *= factors
    model.output.bias[1:6:2] += factors.log()


def train(
    candidates: Candidates, parent: perceptron.Stored, seed: int
) -> tuple[perceptron.Stored, dict[str, Any]]:
    """The model, and its errors on the held-out lines."""
    torch.manual_seed(seed)
    found = [
        pair for pair in zip(candidates.rows, candidates["fit_log_index"], strict=True) if pair[0]["depth"]
    ]
    rows = [row["depth"] | {"seed": row["seed"]} for row, _ in found]
    names = candidates.names["depth"]
    values = torch.from_numpy(np.array([row["features"] for row in rows], np.float32))
    truth = torch.from_numpy(np.array([[row[key] for key in ANSWERS] for row in rows], np.float32))
    is_raised, is_wave = (torch.tensor([row[key] for row in rows]) for key in ("is_raised", "is_wave"))
    is_held = torch.tensor([row["seed"] % HOLD_OUT_EVERY == 0 for row in rows])
    _, line, count = torch.tensor([row["seed"] for row in rows]).unique(
        return_inverse=True, return_counts=True
    )
    shares = torch.tensor([likelihood(row, float(log_index)) for row, log_index in found])
    weights = shares * ~is_held / count[line].clamp(min=MOST_A_LINE)
    model, units = perceptron.Perceptron(values[~is_held], 7), torch.tensor(UNITS)
    model.start_from(parent, names, seed)
    rescale(model, 1 / units)
    of_network = torch.tensor([name.startswith("network") for name in names])
    of_strength = torch.tensor([name.startswith(("level", "direct", "background")) for name in names])

    def loss(batch: Tensor) -> Tensor:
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

    model.fit(weights, loss, steps=STEPS, rate=RATE, decay=DECAY)
    with torch.no_grad():
        hidden = model.hidden_units(values)
    is_unstated = (values[:, names.index("height")] == 0) & (torch.rand(len(rows)) < shares)
    raised = fit_raised(model, hidden[is_unstated], is_raised[is_unstated])
    with torch.no_grad():
        model.output.weight[6], model.output.bias[6] = raised.weight[0], raised.bias[0]
        rescale(model, units)
        report = {}
        for engine, chosen in (("wave", is_held & is_wave), ("ray", is_held & ~is_wave)):
            said = model(values[chosen])
            error, sigma = (truth[chosen] - said[:, 0:6:2]).abs(), said[:, 1:6:2].exp()
            for name, before, after, stated in zip(ANSWERS, truth[chosen].T, error.T, sigma.T, strict=True):
                within = (after < 2 * stated).sum() / (~after.isnan()).sum()
                report[f"{name}, {engine} engine"] = {
                    "median_error_of_fit": round(float(before.abs().nanmedian()), 3),
                    "median_error": round(float(after.nanmedian()), 3),
                    "within_2_sigma": round(float(within), 3),
                }
    return model.stored(names, values.nanmedian(0).values), report
