"""The small model of the verdict and of the depth. src/detect/shared/perceptron.rs evaluates it."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn

HIDDEN = 32
# As a bundle holds it.
Stored = dict[str, Any]


def restored(model: Stored, names: list[str]) -> Callable[[Tensor], Tensor]:
    """The model as the product evaluates it, for rows of values with these names."""
    columns = [names.index(one["name"]) for one in model["inputs"]]
    least, most, weights, if_missing = (
        torch.tensor([one[key] for one in model["inputs"]])
        for key in ("least", "most", "weights", "if_missing")
    )
    last_weights, last_biases = (
        torch.tensor([one[key] for one in model["outputs"]]) for key in ("weights", "bias")
    )
    biases = torch.tensor(model["biases"])

    def evaluate(values: Tensor) -> Tensor:
        values = values[:, columns]
        sums = values.clamp(least, most).nan_to_num() @ weights + values.isnan().float() @ if_missing
        return (sums + biases).relu() @ last_weights.T + last_biases

    return evaluate


def mean(models: list[Stored]) -> Stored:
    """The mean of models that share their inputs, as one with all their hidden units side by side."""

    def joined(parts: Any, key: str) -> list[float]:
        return [value for part in parts for value in part[key]]

    inputs = zip(*(model["inputs"] for model in models), strict=True)
    outputs = zip(*(model["outputs"] for model in models), strict=True)
    return {
        "inputs": [
            same[0] | {key: joined(same, key) for key in ("weights", "if_missing")} for same in inputs
        ],
        "biases": joined(models, "biases"),
        "outputs": [
            {
                "weights": short(torch.tensor(joined(same, "weights")) / len(models)),
                "bias": short(torch.tensor([one["bias"] for one in same]).mean()),
            }
            for same in outputs
        ],
    }


def short(values: Tensor) -> Any:
    return [float(f"{value:.6g}") for value in values.tolist()] if values.ndim else short(values[None])[0]


class Perceptron(nn.Module):
    def __init__(self, values: Tensor, outputs: int) -> None:
        super().__init__()
        self.least, self.most = values.nanquantile(torch.tensor([0.002, 0.998]), dim=0).nan_to_num()
        clamped = values.clamp(self.least, self.most)
        self.mean = clamped.nanmean(0).nan_to_num()
        self.deviation = ((clamped - self.mean) ** 2).nanmean(0).sqrt().nan_to_num().clamp(min=1e-3)
        self.hidden = nn.Linear(2 * values.shape[1], HIDDEN)
        self.output = nn.Linear(HIDDEN, outputs)

    @torch.no_grad()
    def start_from(self, parent: Stored, names: list[str], number: int) -> None:
        """Takes the weights of one of the fits that the parent is the mean of. New inputs start at zero."""
        fits = len(parent["biases"]) // HIDDEN
        units = slice(number % fits * HIDDEN, (number % fits + 1) * HIDDEN)
        weights, if_missing = torch.zeros(2, len(names), HIDDEN)
        for one in parent["inputs"]:
            row = names.index(one["name"])
            weights[row], if_missing[row] = (
                torch.tensor(one[key][units]) for key in ("weights", "if_missing")
            )
        offsets = weights * self.mean[:, None]
        self.hidden.weight.copy_(torch.cat([weights * self.deviation[:, None], if_missing - offsets]).T)
        self.hidden.bias.copy_(torch.tensor(parent["biases"][units]) + offsets.sum(0))
        self.output.weight.copy_(fits * torch.tensor([one["weights"][units] for one in parent["outputs"]]))
        self.output.bias.copy_(torch.tensor([one["bias"] for one in parent["outputs"]]))

    def hidden_units(self, values: Tensor) -> Tensor:
        scaled = ((values.clamp(self.least, self.most) - self.mean) / self.deviation).nan_to_num()
        units: Tensor = self.hidden(torch.cat([scaled, values.isnan().float()], 1)).relu()
        return units

    def forward(self, values: Tensor) -> Tensor:
        result: Tensor = self.output(self.hidden_units(values))
        return result

    def fit(
        self, weights: Tensor, loss: Callable[[Tensor], Tensor], steps: int, rate: float, decay: float
    ) -> None:
        """`loss` takes a batch's row numbers, which are drawn in proportion to `weights`."""
        batches = torch.multinomial(weights, steps * 512, replacement=True).view(steps, -1)
        optimiser = torch.optim.AdamW(self.parameters(), weight_decay=decay)
        schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, total_steps=steps)
        for batch in batches:
            optimiser.zero_grad()
            torch.autograd.backward(loss(batch))
            optimiser.step()
            schedule.step()

    @torch.no_grad()
    def stored(self, names: list[str], typical: Tensor) -> Stored:
        """The scaling is folded into the weights."""
        weights, if_missing = self.hidden.weight.T.chunk(2)
        weights = weights / self.deviation[:, None]
        offsets = weights * self.mean[:, None]
        fields = {"least": self.least, "most": self.most, "typical": typical.nan_to_num()}
        fields |= {"weights": weights, "if_missing": if_missing + offsets}
        inputs = [
            {"name": name} | {key: short(rows[k]) for key, rows in fields.items()}
            for k, name in enumerate(names)
        ]
        outputs = zip(self.output.weight, self.output.bias, strict=True)
        return {
            "inputs": inputs,
            "biases": short(self.hidden.bias - offsets.sum(0)),
            "outputs": [{"weights": short(weights), "bias": short(bias)} for weights, bias in outputs],
        }
