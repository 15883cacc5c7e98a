"""Simulated lines from `downtrack corpus pictures`, as batches with the output that each should give."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from distort import MODE, distort
from numpy.typing import NDArray
from torch import Tensor

from model import CELL, CHANNELS, FLUSH_COLUMNS

# A stored byte is this many steps to a unit.
STEPS = 32.0
# Objects this far over the clutter must be found. Near fainter ones, any output is allowed.
CLEAR_DB = 6.0
# A flat top has no limbs to show, and must stand out more.
CLEAR_FLAT_DB = 11.0
# A top may be 3 dB fainter if its later echoes stand this far over the clutter.
RINGING_DB = 13.0
# To one period after the direct wave, and the least index of a curve that is plain there.
SHALLOW_ROWS, LEAST_SHALLOW_INDEX = 9, 2.0
# Bars nearer than this, in columns, cannot be told apart.
LEAST_PITCH = 3.6
FULL_WEIGHT = 2
PIXELS_A_BATCH = 130_000
MIRRORED_SHARE = 0.3
# The wave engine derives its waveforms from physics, and the ray engine makes them up.
WAVE_DOUBT = 0.3


@dataclass
class Picture:
    """`pixels` are (column, row, channel). `heat` and `weight` are (column, half row)."""

    pixels: NDArray[np.int8]
    heat: NDArray[np.uint8]
    weight: NDArray[np.uint8]
    # Each clear object's column, half row, ln(index), half-width, and whether it is a bar.
    objects: NDArray[np.float32]
    # From 0 to 1: how far its waveforms are made up, and so must not be relied on.
    doubt: float


@dataclass
class Batch:
    input: Tensor
    heat: Tensor
    weight: Tensor
    # Each object's picture, then its row of `Picture.objects`.
    objects: Tensor
    doubt: Tensor


def read(path: Path) -> Iterator[Picture]:
    with path.open("rb") as file:
        while line := file.readline():
            header = json.loads(line)
            shape = (header["columns"], header["rows"], CHANNELS)
            pixels = np.frombuffer(file.read(int(np.prod(shape))), np.int8).reshape(shape)
            yield label(pixels, header["objects"], WAVE_DOUBT if header["is_wave"] else 1.0)


def label(pixels: NDArray[np.int8], objects: list[dict[str, Any]], doubt: float) -> Picture:
    columns, rows = pixels.shape[0], (pixels.shape[1] + 1) // 2
    heat, weight = np.zeros((columns, rows), np.float32), np.ones((columns, rows), np.float32)
    clear, is_raised = [], pixels[0, 0, MODE] > 0
    for one in objects:
        column, row = one["column"], (one["row"] - 0.5) / 2
        # An apex is placed to a share of its curve's width, which grows with the root of its time.
        spread = 0.8 + 1.5 * np.sqrt(max(row / 2, 1.0)) / np.exp(one["log_index"]) + 4 * one["half_width"]
        spread = min(spread, 0.22 * (one["pitch"] or np.inf))
        along, down = (np.arange(columns) - column) / spread, np.arange(rows) - row
        is_stone, level_db = one["kind"] == "stone", one["visibility_db"]
        is_inside = 1 <= column <= columns - 2 and row < rows - 1.5
        rings = one["later_db"] >= RINGING_DB
        is_clear = level_db >= (CLEAR_FLAT_DB if one["half_width"] else CLEAR_DB) - 3 * rings
        is_wide = one["half_width"] or one["log_index"] < np.log(LEAST_SHALLOW_INDEX)
        # A wide, flat echo inside the direct wave is far more often a change of the antenna's contact.
        is_clear &= not (is_wide and one["row"] < SHALLOW_ROWS and not is_raised and not one["pitch"])
        if is_clear and is_inside and not is_stone and (one["pitch"] or np.inf) >= LEAST_PITCH:
            heat = np.maximum(heat, np.outer(np.exp(-(along**2) / 2), np.exp(-((down / 0.95) ** 2) / 2)))
            clear.append((column, max(row, 0), one["log_index"], one["half_width"], one["pitch"] is not None))
        elif level_db > (5 if is_stone else 0) or one["later_db"] > 6:
            # A faint top may have strong later echoes, and an alert on one of those is better than none.
            below = 10 if one["later_db"] > max(level_db, 3) else 2.5
            weight[np.ix_(abs(along) < 3, (down > -2.5) & (down < below))] = 0
    # A row has many bars, and each would otherwise count as much as a line's one pipe.
    weight *= FULL_WEIGHT
    weight[heat > 0.1] = FULL_WEIGHT
    if len(bar_rows := [one[1] for one in clear if one[4]]) > 6:
        weight[:, max(int(min(bar_rows)) - 2, 0) : int(max(bar_rows)) + 3] /= 2
    as_bytes = np.rint(heat * 255).astype(np.uint8)
    table = np.array(clear, np.float32).reshape(-1, 5)
    return Picture(pixels, as_bytes, weight.astype(np.uint8), table, doubt)


def batches(pictures: list[Picture], random: np.random.Generator) -> list[list[Picture]]:
    """Every picture once, grouped with others of about its size, in random order."""

    def size(picture: Picture) -> tuple[int, float]:
        columns, rows, _ = picture.pixels.shape
        return int(5 * np.log(rows) + random.random()), columns * random.uniform(0.92, 1.08)

    groups: list[list[Picture]] = [[]]
    pixels, band = 0, 0
    for (row_band, _), picture in sorted(((size(one), one) for one in pictures), key=lambda pair: pair[0]):
        if groups[-1] and (pixels > PIXELS_A_BATCH or row_band != band):
            groups.append([])
            pixels = 0
        groups[-1].append(picture)
        pixels, band = pixels + picture.pixels.size // CHANNELS, row_band
    return [groups[index] for index in random.permutation(len(groups))]


def mirrored(picture: Picture) -> Picture:
    objects = picture.objects.copy()
    objects[:, 0] = len(picture.pixels) - 1 - objects[:, 0]
    return Picture(picture.pixels[::-1], picture.heat[::-1], picture.weight[::-1], objects, picture.doubt)


def stack(pictures: list[Picture], random: np.random.Generator) -> Batch:
    """Padded with silence to one size. Each picture is changed at random."""
    pictures = [mirrored(one) if random.random() < MIRRORED_SHARE * one.doubt else one for one in pictures]
    # Few distinct sizes keep PyTorch's cache of convolution plans small.
    columns = -(-(max(one.pixels.shape[0] for one in pictures) + FLUSH_COLUMNS // 3) // 16) * 16
    rows = -(-max(one.pixels.shape[1] for one in pictures) // CELL) * CELL
    pixels = np.zeros((len(pictures), columns, rows, CHANNELS), np.int8)
    heat, weight = np.zeros((2, len(pictures), columns, rows // 2), np.uint8)
    for number, one in enumerate(pictures):
        pixels[number, : one.pixels.shape[0], : one.pixels.shape[1]] = one.pixels
        heat[number, : one.heat.shape[0], : one.heat.shape[1]] = one.heat
        weight[number, : one.heat.shape[0], : one.heat.shape[1]] = one.weight
    values = torch.from_numpy(pixels).float() / STEPS
    doubt = torch.tensor([one.doubt for one in pictures]).view(-1, 1, 1)
    distort(values, doubt, random)
    objects = [np.insert(one.objects, 0, number, axis=1) for number, one in enumerate(pictures)]
    return Batch(
        values.permute(0, 3, 1, 2),
        torch.from_numpy(heat).float() / 255,
        torch.from_numpy(weight).float() / FULL_WEIGHT,
        torch.from_numpy(np.concatenate(objects)),
        doubt,
    )
