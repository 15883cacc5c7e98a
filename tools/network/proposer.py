"""Trains the proposal network on simulated lines. A run that is stopped goes on from its last checkpoint."""

import copy
import time
from pathlib import Path

import numpy as np
import pictures
import torch
from safetensors.torch import load, save
from torch import Tensor
from torch.nn import functional

from model import CELL, CHANNELS, Network

CHECKPOINT_STEPS = 500
# Of the loss on each peak. The loss on the whole heat map, which places a peak, has about 20 for each object.
PEAK_WEIGHT = 3.0
# Some clutter is a plain hyperbola, and only the simulator's quirks tell it from an object. So where the
# network is sure of such a place, this share of its loss is forgiven.
FORGIVEN = 0.65


def peak_loss(heat: Tensor, weight: Tensor, batch: pictures.Batch) -> Tensor:
    """The product reads only peaks. So each object needs one high peak, and every other peak must be low."""
    number, column, row = batch.objects.T[:3].round().long()
    along, down = torch.meshgrid(torch.arange(-4, 5), torch.arange(-1, 2), indexing="ij")
    near = (
        number[:, None],
        (column[:, None] + along.flatten()).clamp(0, heat.shape[1] - 1),
        (row[:, None] + down.flatten()).clamp(0, heat.shape[2] - 1),
    )
    # Where bars lie close, the wanted heat is low between them, and a peak there serves neither.
    is_between = batch.heat < 0.15
    best, place = (heat[near] - 20 * is_between[near]).max(1, keepdim=True)
    own = tuple(index.expand(near[1].shape).gather(1, place) for index in near)
    is_stray = (heat == functional.max_pool2d(heat.detach(), (5, 3), 1, (2, 1))) & is_between
    missed = (functional.softplus(-best.clamp(min=-12)) * weight[own]).sum()
    return missed + (functional.softplus(heat[is_stray]) * weight[is_stray]).sum()


def loss(outputs: Tensor, batch: pictures.Batch) -> Tensor:
    """Cross-entropy on the heat, and the errors of what the head says at each object."""
    count, _, columns, rows = outputs.shape
    heat = outputs[:, :8].reshape(count, 2, CELL, columns, rows).permute(0, 3, 2, 4, 1)
    heat = heat.reshape(batch.heat.shape)
    forgiven = FORGIVEN * batch.doubt * (2 * heat.detach() + 2).sigmoid() * (batch.heat < 0.05)
    weight = batch.weight * (1 - forgiven)
    dense_weight = 0.6 * weight * (1 + 2 * batch.heat)
    total = functional.binary_cross_entropy_with_logits(heat, batch.heat, dense_weight, reduction="sum")
    total = total + PEAK_WEIGHT * peak_loss(heat, weight, batch)
    number, column, row, log_index, half_width, is_bar = batch.objects.T
    # The peak may fall in the cell beside the apex, so each object is read at a place that varies a little.
    column = (column + torch.randn_like(column)).round().long().clamp(0, CELL * columns - 1)
    row = (row + 0.4 * torch.randn_like(row)).round().long().clamp(0, 2 * rows - 1)
    said = outputs[number.long(), 8:, column // CELL, row // 2].view(-1, 4, 2)[
        torch.arange(len(row)), :, row % 2
    ]
    is_flat = (half_width > 0).float()
    total = total + 6 * functional.smooth_l1_loss(said[:, 0], log_index - 1, reduction="sum", beta=0.1)
    total = total + functional.binary_cross_entropy_with_logits(said[:, 1], is_flat, reduction="sum")
    total = total + 6 * ((said[:, 2] - half_width).abs() * is_flat).sum()
    total = total + 0.5 * functional.binary_cross_entropy_with_logits(said[:, 3], is_bar, reduction="sum")
    return total / pictures.PIXELS_A_BATCH * 100


class Optimiser:
    """Muon (Jordan et al. 2024) for the hidden layers' weights, and AdamW for the rest."""

    def __init__(self, network: Network) -> None:
        def is_hidden(name: str) -> bool:
            return name.endswith("weight") and name not in ("early.weight", "late.weight")

        named = list(network.named_parameters())
        self.hidden = [value for name, value in named if is_hidden(name)]
        self.momenta = [torch.zeros_like(value) for value in self.hidden]
        self.adam = torch.optim.AdamW([value for name, value in named if not is_hidden(name)], weight_decay=0)

    @torch.no_grad()
    def step(self, rate: float) -> None:
        self.adam.param_groups[0]["lr"] = 2e-3 * rate
        self.adam.step()
        for weight, momentum in zip(self.hidden, self.momenta, strict=True):
            assert weight.grad is not None
            momentum.lerp_(weight.grad, 0.05)
            update = weight.grad.lerp(momentum, 0.95).flatten(1)
            update = update / (update.norm() + 1e-12)
            # Newton-Schulz steps bring every singular value near 1.
            for _ in range(5):
                gram = update @ update.T
                update = 3.4445 * update + (-4.775 * gram + 2.0315 * gram @ gram) @ update
            weight.mul_(1 - 8e-4 * rate).sub_(update.view(weight.shape), alpha=0.012 * rate)


def stored(network: Network) -> bytes:
    """A safetensors file, with weights as the product reads them: (column tap, row tap, input, output)."""
    tensors = network.state_dict().items()
    return bytes(
        save({name: (it.permute(2, 3, 1, 0) if it.ndim == 4 else it).contiguous() for name, it in tensors})
    )


def restored(weights: bytes) -> Network:
    network, tensors = Network(), load(weights).items()
    network.load_state_dict({name: it.permute(3, 2, 0, 1) if it.ndim == 4 else it for name, it in tensors})
    return network


@torch.no_grad()
def sample(weights: bytes) -> bytes:
    """An input and PyTorch's outputs, as (column, row, channel), for the Rust network's test."""
    input = torch.randn(1, CHANNELS, 96, 36, generator=torch.Generator().manual_seed(1))
    tensors = zip(("input", "early", "late"), (input, *restored(weights)(input)), strict=True)
    return bytes(save({name: value[0].permute(1, 2, 0).contiguous() for name, value in tensors}))


def train(file: Path, steps: int, seed: int, checkpoint: Path, start: bytes | None) -> bytes:
    """`start` holds the first weights. The checkpoint's name must depend on all the other arguments."""
    torch.manual_seed(seed)
    network = (restored(start) if start else Network()).to(memory_format=torch.channels_last)
    average, optimiser, done = copy.deepcopy(network), Optimiser(network), 0
    if checkpoint.exists():
        state = torch.load(checkpoint)
        network.load_state_dict(state["network"])
        average.load_state_dict(state["average"])
        optimiser.adam.load_state_dict(state["adam"])
        optimiser.momenta, done = state["momenta"], state["step"]
    pool = list(pictures.read(file))
    order = np.random.default_rng(seed)
    groups: list[list[pictures.Picture]] = []
    recent, began = 0.0, time.monotonic()
    for step in range(1, steps + 1):
        groups = groups or pictures.batches(pool, order)
        group = groups.pop()
        if step <= done:
            continue
        torch.manual_seed(seed + step)
        batch = pictures.stack(group, np.random.default_rng([seed, step]))
        early, late = network(batch.input)
        total = loss(early, batch) + 0.7 * loss(late, batch)
        network.zero_grad()
        total.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 5.0)
        # The mean of many noisy steps does better on real lines than a rate that falls to nothing.
        optimiser.step(min(step / 100, 1.0, 0.45 + 1.2 * (1 - step / steps)))
        with torch.no_grad():
            for mean, value in zip(average.parameters(), network.parameters(), strict=True):
                mean.lerp_(value, max(0.001, 1 / step))
        recent += total.item() / CHECKPOINT_STEPS
        if step % CHECKPOINT_STEPS == 0 or step == steps:
            print(f"step {step} of {steps}: loss {recent:.4f}, {time.monotonic() - began:.0f} s", flush=True)
            recent = 0.0
            state = {"network": network.state_dict(), "average": average.state_dict(), "step": step}
            draft = checkpoint.with_suffix(".part")
            torch.save(state | {"adam": optimiser.adam.state_dict(), "momenta": optimiser.momenta}, draft)
            draft.replace(checkpoint)
    return stored(average)
