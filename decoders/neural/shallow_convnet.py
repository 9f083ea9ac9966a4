"""The shallow convolutional network of Schirrmeister et al. (2017)."""

import torch
from torch import nn

_PAPER_SFREQ = 250


def _rescaled(n_samples: int, sfreq: float) -> int:
    return max(1, round(n_samples * sfreq / _PAPER_SFREQ))


class ShallowConvNetModule(nn.Module):
    """Input is ``(batch, n_channels, n_times)``. The paper's lengths are rescaled to ``sfreq``."""

    def __init__(self, shape: tuple[int, ...], n_classes: int, n_filters: int, sfreq: float, dropout: float) -> None:
        super().__init__()
        n_channels, n_times = shape
        length = _rescaled(25, sfreq)
        pool = _rescaled(75, sfreq)
        stride = _rescaled(15, sfreq)
        if n_times < length + pool:
            raise ValueError(
                f"This network needs trials of at least {length + pool} samples, got {n_times}. Lengthen the window."
            )
        self.temporal = nn.Parameter(nn.init.xavier_uniform_(torch.empty(n_filters, 1, length)))
        self.spatial = nn.Parameter(nn.init.xavier_uniform_(torch.empty(n_filters, n_filters, n_channels)))
        self.norm = nn.BatchNorm1d(n_filters)
        self.pool = nn.AvgPool1d(pool, stride)
        n_pooled = (n_times - length + 1 - pool) // stride + 1
        self.classifier = nn.Sequential(nn.Dropout(dropout), nn.Flatten(), nn.Linear(n_filters * n_pooled, n_classes))

    def forward(self, trials: torch.Tensor) -> torch.Tensor:
        # Nothing stands between the temporal and the spatial convolution, so one merged kernel does both.
        merged = torch.einsum("ofc,fl->ocl", self.spatial, self.temporal[:, 0])
        filtered = self.norm(nn.functional.conv1d(trials, merged))
        power = self.pool(filtered.square())
        return self.classifier(power.clamp(min=1e-6).log())
