"""The small model of the verdict and of the depth. src/detect/classify/perceptron.rs evaluates it."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

HIDDEN = 32


def read(files: list[Path]) -> list[dict[str, Any]]:
    return [json.loads(line) for path in files for line in path.read_text().splitlines()]


def table(rows: list[dict[str, Any]]) -> tuple[list[str], Tensor]:
    """The features' names, and their values with NaN for those missing."""
    values = np.array([list(row["features"].values()) for row in rows], np.float32)
    return list(rows[0]["features"]), torch.from_numpy(values)


def draw(rows: list[dict[str, Any]], most_a_line: int) -> Tensor:
    """Row numbers drawn at random, so that no line counts for more than so many rows."""
    _, line, count = torch.tensor([row["seed"] for row in rows]).unique(
        return_inverse=True, return_counts=True
    )
    return torch.multinomial(count[line].clamp(min=most_a_line).reciprocal(), 1_000_000, replacement=True)


class Perceptron(nn.Module):
    def __init__(self, values: Tensor, outputs: int) -> None:
        super().__init__()
        self.least, self.most = values.nanquantile(torch.tensor([0.002, 0.998]), dim=0).nan_to_num()
        clamped = values.clamp(self.least, self.most)
        self.mean = clamped.nanmean(0).nan_to_num()
        self.deviation = ((clamped - self.mean) ** 2).nanmean(0).sqrt().nan_to_num().clamp(min=1e-3)
        self.hidden = nn.Linear(2 * values.shape[1], HIDDEN)
        self.output = nn.Linear(HIDDEN, outputs)

    def hidden_units(self, values: Tensor) -> Tensor:
        scaled = ((values.clamp(self.least, self.most) - self.mean) / self.deviation).nan_to_num()
        units: Tensor = self.hidden(torch.cat([scaled, values.isnan().float()], 1)).relu()
        return units

    def forward(self, values: Tensor) -> Tensor:
        result: Tensor = self.output(self.hidden_units(values))
        return result

    def fit(self, count: int, loss: Callable[[Tensor], Tensor], steps: int, decay: float) -> None:
        """`loss` takes a batch's row numbers, out of `count`."""
        optimiser = torch.optim.AdamW(self.parameters(), weight_decay=decay)
        schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 8e-3, total_steps=steps)
        for _ in range(steps):
            optimiser.zero_grad()
            torch.autograd.backward(loss(torch.randint(count, (512,))))
            optimiser.step()
            schedule.step()

    @torch.no_grad()
    def save(self, path: Path, names: list[str], typical: Tensor) -> None:
        """The scaling is folded into the weights."""

        def short(values: Tensor) -> Any:
            return (
                [float(f"{value:.6g}") for value in values.tolist()]
                if values.ndim
                else short(values[None])[0]
            )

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
        model = {
            "inputs": inputs,
            "biases": short(self.hidden.bias - offsets.sum(0)),
            "outputs": [{"weights": short(weights), "bias": short(bias)} for weights, bias in outputs],
        }
        path.write_text(json.dumps(model).replace('{"name"', '\n{"name"').replace(" \n", "\n") + "\n")
