"""The two radius nets. Each maps (blocks, inputs) to (blocks,) radii."""

import hashlib
import itertools
from typing import Any

import torch
from torch import Tensor, nn

from .model import NUM_INPUTS

COMPACT_SIZES = [NUM_INPUTS, 32, 16, 1]


class PaperNet(nn.Module):
    """The net of arXiv:2204.07569, which reads a block's samples one at a time."""

    def __init__(self) -> None:
        super().__init__()
        self.recurrent = nn.RNN(1, 128, num_layers=2, nonlinearity="relu", batch_first=True)
        self.dense = nn.Sequential(nn.Linear(128, 64), nn.ReLU(), nn.Linear(64, 1))
        # Orthogonal recurrences keep the first samples in the state until the last one.
        for name, weights in self.recurrent.named_parameters():
            if "weight_hh" in name:
                nn.init.orthogonal_(weights)
            elif "weight_ih" in name:
                nn.init.xavier_uniform_(weights)
            else:
                nn.init.zeros_(weights)

    def forward(self, samples: Tensor) -> Tensor:
        states, _ = self.recurrent(samples.unsqueeze(-1))
        return self.dense(states[:, -1]).squeeze(-1)

    def describe(self, inputs: int) -> dict[str, Any]:
        each_step = 128 + 3 * 128 * 128
        return {"architecture": "paper", "flops": 2 * (inputs * each_step + 128 * 64 + 64)}


def perceptron() -> nn.Sequential:
    """The compact net as it is trained: standardised inputs to a metric beyond the greedy one."""
    layers: list[nn.Module] = []
    for inputs, outputs in itertools.pairwise(COMPACT_SIZES):
        layers += [nn.Linear(inputs, outputs), nn.ReLU()]
    return nn.Sequential(*layers[:-1])


class CompactNet(nn.Module):
    """A trained perceptron with its weights in one vector, which the kernel can read as it is."""

    sizes: list[int]
    weights: Tensor

    def __init__(self, trained: nn.Sequential, mean: Tensor, deviation: Tensor) -> None:
        super().__init__()
        first, *rest = (layer for layer in trained if isinstance(layer, nn.Linear))
        scaled = first.weight / deviation
        parts = [scaled, first.bias - scaled @ mean]
        parts += [part for layer in rest for part in (layer.weight, layer.bias)]
        self.sizes = list(COMPACT_SIZES)
        self.register_buffer("weights", torch.cat([part.detach().flatten() for part in parts]))

    def forward(self, features: Tensor) -> Tensor:
        units, start = features, 0
        for layer in range(len(self.sizes) - 1):
            inputs, outputs = self.sizes[layer], self.sizes[layer + 1]
            middle = start + inputs * outputs
            matrix = self.weights[start:middle].reshape(outputs, inputs)
            start = middle + outputs
            units = (units.relu() if layer else units) @ matrix.T + self.weights[middle:start]
        return (features[:, 0] + units[:, 0]).relu().sqrt()

    def describe(self, inputs: int) -> dict[str, Any]:
        digest = hashlib.sha256(self.weights.numpy().tobytes()).hexdigest()
        return {
            "architecture": "compact",
            "flops": sum(2 * a * b for a, b in itertools.pairwise(self.sizes)),
            "native": {"sizes": self.sizes, "sha256": digest},
        }
