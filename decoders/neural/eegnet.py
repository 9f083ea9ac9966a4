"""EEGNet (Lawhern et al. 2018), and a variant with its first two layers swapped."""

import torch
from torch import nn


class EEGNetModule(nn.Module):
    """Input is ``(batch, n_channels, n_times)``.

    The published order filters every channel in time and then mixes channels. With ``mix_first``, only the
    few mixtures are filtered, which is far less work; each has its own filter and the first batch norm goes.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        n_classes: int,
        n_filters: int,
        depth: int,
        kernel_length: int,
        dropout: float,
        mix_first: bool,
    ) -> None:
        super().__init__()
        n_channels, n_times = shape
        n_maps = n_filters * depth
        length = kernel_length | 1  # odd, so that equal padding keeps the trial's length
        if n_times < 32:
            raise ValueError(f"EEGNet needs trials of at least 32 samples, got {n_times}. Lengthen the window.")
        if mix_first:
            self.spatial = nn.Conv1d(n_channels, n_maps, 1, bias=False)
            temporal = nn.Conv1d(n_maps, n_maps, length, padding=length // 2, groups=n_maps, bias=False)
            front = [self.spatial, temporal]
        else:
            self.spatial = nn.Conv2d(n_filters, n_maps, (n_channels, 1), groups=n_filters, bias=False)
            temporal = nn.Conv2d(1, n_filters, (1, length), padding=(0, length // 2), bias=False)
            front = [nn.Unflatten(1, (1, n_channels)), temporal, nn.BatchNorm2d(n_filters), self.spatial, nn.Flatten(2)]
        self.classifier = nn.Linear(n_maps * (n_times // 32), n_classes)
        self.layers = nn.Sequential(
            *front,
            nn.BatchNorm1d(n_maps),
            nn.ELU(),
            nn.AvgPool1d(4),
            nn.Dropout(dropout),
            nn.ZeroPad1d((7, 8)),
            nn.Conv1d(n_maps, n_maps, 16, groups=n_maps, bias=False),
            nn.Conv1d(n_maps, n_maps, 1, bias=False),
            nn.BatchNorm1d(n_maps),
            nn.ELU(),
            nn.AvgPool1d(8),
            nn.Dropout(dropout),
            nn.Flatten(),
        )

    def constrain(self) -> None:
        """The paper's max-norm limits; the trainer calls this after each step."""
        self.spatial.weight.data.renorm_(p=2, dim=0, maxnorm=1.0)
        self.classifier.weight.data.renorm_(p=2, dim=0, maxnorm=0.25)

    def forward(self, trials: torch.Tensor) -> torch.Tensor:
        return self.classifier(self.layers(trials))
