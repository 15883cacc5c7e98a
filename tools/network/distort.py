"""Random changes to a batch of pictures that leave their objects where they are.

A network that can rely on the simulator's exact waveforms tells objects from decoys by them, and then misses
plain hyperbolas on real ground. These changes leave it only the shapes to go by.
"""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

# The input's channels, as src/detect/propose/input.rs orders them.
COMPLEX_CHANNELS, STRENGTH, TIME, MODE = (slice(0, 2), slice(3, 5), slice(8, 10)), 5, 6, 7
# The strength is against the direct wave, of which one antenna lets through more than another.
STRENGTH_SIGMA_DB = 3.0
# In radians a row. The pulse's own phase turns by about 1.6.
FREQUENCY_SIGMA = 0.27
# Smooth random fields, as the columns and rows between their knots and their greatest sigma. The first two
# are in radians, and bend echoes and jolt whole traces. The last is in nepers.
BENDS, JOLTS, FADING = (8, 6, 1.25), (3, 40, 0.7), (8, 5, 0.55)
# Of the weights that mix in the neighbouring rows, and the row three above. They change the pulse's shape.
SMEAR_SIGMA, REPEAT_SIGMA = 0.36, 0.25


def distort(values: Tensor, amount: Tensor, random: np.random.Generator) -> None:
    """`values` are (picture, column, row, channel), and are changed in place, each by its `amount`."""
    count, columns, rows, _ = values.shape

    def normal(*shape: int) -> Tensor:
        return torch.from_numpy(random.standard_normal((count, *shape), np.float32))

    def uniform() -> Tensor:
        return torch.from_numpy(random.random((count, 1, 1), np.float32))

    def field(column_step: int, row_step: int, most: float) -> Tensor:
        knots = normal(1, columns // column_step + 2, rows // row_step + 2)
        return functional.interpolate(knots, (columns, rows), mode="bilinear")[:, 0] * most * uniform()

    phase = FREQUENCY_SIGMA * normal(1, 1) * torch.arange(rows) + field(*BENDS) + field(*JOLTS)
    turn = torch.polar((amount * field(*FADING)).exp(), 2 * np.pi * uniform() + amount * phase)
    smear, repeat = (
        amount * sigma * torch.view_as_complex(normal(1, 1, 2)) for sigma in (SMEAR_SIGMA, REPEAT_SIGMA)
    )
    for pair in COMPLEX_CHANNELS:
        signal = torch.view_as_complex(values[..., pair].contiguous())
        signal = signal + smear * (signal.roll(1, 2) + signal.roll(-1, 2)) + repeat * signal.roll(3, 2)
        values[..., pair] = torch.view_as_real(signal * turn)
    # The strength's channel is 3 level^(1/4) - 1.2, and the time's is 0 only where there is silence.
    gain = 10 ** (STRENGTH_SIGMA_DB * normal(1, 1) / 80)
    values[..., STRENGTH] += (values[..., STRENGTH] + 1.2) * (gain - 1) * (values[..., TIME] > 0)
