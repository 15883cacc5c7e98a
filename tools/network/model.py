"""The proposal network. src/detect/propose/network.rs computes the same, one column at a time.

Tensors are (batch, channel, column, row). The input has 24 columns an air wavelength and 4 rows a period. Two
strided layers bring that to cells of 4 by 4, and each head describes every cell. A layer's `ahead` is how
many columns past its own it reads: their sum is how far the cart must go past an apex before it is proposed.
"""

from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

CHANNELS, WIDTH, CELL = 10, 32, 4
# A head's outputs: heat for 2 rows by 4 columns, then for each of the 2 rows ln(index), the log-odds of a
# flat top, its half-width, and the log-odds of a bar in a row.
OUTPUTS = 16
# Columns of silence after a line's end that bring out its last cell.
FLUSH_COLUMNS = 52


class Block(NamedTuple):
    column_dilation: int
    row_dilation: int
    ahead: int


BLOCKS = (Block(1, 1, 1), Block(2, 1, 2), Block(3, 2, 0), Block(1, 3, 1), Block(2, 1, 0))
LATE_BLOCK = Block(3, 1, 3)


class Convolution(torch.autograd.Function):
    """A dilated 3 by 3 convolution with no padding. On a processor, PyTorch finds the gradient of such
    weights four times more slowly than these nine matrix products do."""

    @staticmethod
    def forward(
        context: Any, input: Tensor, weight: Tensor, bias: Tensor, dilation: tuple[int, int]
    ) -> Tensor:
        context.save_for_backward(input, weight)
        context.dilation = dilation
        return functional.conv2d(input, weight, bias, dilation=dilation)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, Tensor, Tensor, None]:
        (input, weight), (columns, rows) = context.saved_tensors, context.dilation
        of_input = functional.conv_transpose2d(gradient, weight, dilation=context.dilation)
        # With the gradient padded to the input's size and both flattened, a tap is one fixed shift.
        outputs = functional.pad(gradient, (0, 2 * rows, 0, 2 * columns)).permute(0, 2, 3, 1).flatten(0, 2)
        inputs = input.permute(0, 2, 3, 1).flatten(0, 2)
        shifts = [column * columns * input.shape[3] + row * rows for column in range(3) for row in range(3)]
        used = len(inputs) - shifts[-1]
        of_weight = torch.stack([outputs[:used].T @ inputs[shift : shift + used] for shift in shifts], 2)
        return of_input, of_weight.view(weight.shape), outputs.sum(0), None


class Layer(nn.Conv2d):
    def __init__(self, outputs: int, block: Block) -> None:
        super().__init__(WIDTH, outputs, 3, dilation=(block.column_dilation, block.row_dilation))
        self.margins = (
            block.row_dilation,
            block.row_dilation,
            2 * block.column_dilation - block.ahead,
            block.ahead,
        )

    def forward(self, input: Tensor) -> Tensor:
        padded = functional.pad(input, self.margins)
        output: Tensor = Convolution.apply(padded, self.weight, self.bias, self.dilation)
        return output


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.stem = nn.Conv2d(CHANNELS, WIDTH, 4, stride=2, padding=1)
        self.down = nn.Conv2d(WIDTH, WIDTH, 4, stride=2, padding=1)
        self.blocks = nn.ModuleList(Layer(WIDTH, block) for block in BLOCKS)
        self.early = Layer(OUTPUTS, Block(1, 1, 0))
        self.late_block = Layer(WIDTH, LATE_BLOCK)
        self.late = Layer(OUTPUTS, Block(1, 1, 1))
        with torch.no_grad():
            for layer in (self.stem, self.down):
                nn.init.kaiming_normal_(layer.weight)
            for head in (self.early, self.late):
                head.weight.mul_(0.1)
                assert head.bias is not None
                head.bias[:8] = -5.0

    def forward(self, input: Tensor) -> tuple[Tensor, Tensor]:
        cells = functional.relu(self.down(functional.relu(self.stem(input))))
        for block in self.blocks:
            cells = functional.relu(cells + block(cells))
        return self.early(cells), self.late(functional.relu(cells + self.late_block(cells)))
