"""One training loop for every network."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
from torch import nn

Build = Callable[[], nn.Module]
Weights = dict[str, np.ndarray]


@dataclass(frozen=True)
class Schedule:
    max_epochs: int
    patience: int
    batch_size: int
    learning_rate: float
    weight_decay: float


def choose_device(name: str) -> torch.device:
    if name == "auto":
        name = "cuda" if torch.cuda.is_available() else "mps" if torch.backends.mps.is_available() else "cpu"
    return torch.device(name)


def _logits(network: nn.Module, inputs: torch.Tensor, device: torch.device) -> torch.Tensor:
    network.eval()
    with torch.no_grad():
        return torch.cat([network(batch.to(device)) for batch in inputs.split(128)])


def _snapshot(network: nn.Module) -> Weights:
    return {name: tensor.detach().cpu().numpy().copy() for name, tensor in network.state_dict().items()}


def train(
    build: Build,
    X: np.ndarray,
    codes: np.ndarray,
    held_out: np.ndarray,
    class_weights: np.ndarray,
    schedule: Schedule,
    device: torch.device,
    seed: int,
) -> tuple[Weights, dict[str, list[float]]]:
    """The weights of the epoch with the least loss on the ``held_out`` rows, and the loss curves."""
    inputs, targets = torch.from_numpy(X), torch.from_numpy(codes.astype(np.int64)).to(device)
    fitting, watching = (torch.from_numpy(np.flatnonzero(mask)) for mask in (~held_out, held_out))
    loss_of = nn.CrossEntropyLoss(torch.tensor(class_weights, dtype=torch.float32, device=device))
    history: dict[str, list[float]] = {"training_loss": [], "validation_loss": []}
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        network = build().to(device)
        optimiser = torch.optim.AdamW(network.parameters(), schedule.learning_rate, weight_decay=schedule.weight_decay)
        constrain = getattr(network, "constrain", None)
        best, least, best_epoch = _snapshot(network), math.inf, 0
        for epoch in range(schedule.max_epochs):
            network.train()
            losses = []
            # Even batches, since batch norm cannot take a last batch of one.
            for batch in fitting[torch.randperm(len(fitting))].tensor_split(
                max(1, len(fitting) // schedule.batch_size)
            ):
                optimiser.zero_grad()
                loss = loss_of(network(inputs[batch].to(device)), targets[batch])
                loss.backward()
                optimiser.step()
                if constrain:
                    constrain()
                losses.append(loss.item())
            history["training_loss"].append(float(np.mean(losses)))
            if not math.isfinite(history["training_loss"][-1]):
                raise ValueError("The training loss is no longer finite. Lower `learning_rate`.")
            if len(watching):
                history["validation_loss"].append(
                    loss_of(_logits(network, inputs[watching], device), targets[watching]).item()
                )
            if not len(watching) or history["validation_loss"][-1] < least:
                best, least, best_epoch = _snapshot(network), min(history["validation_loss"], default=math.inf), epoch
            elif epoch - best_epoch >= schedule.patience:
                break
    return best, history


def apply(build: Build, weights: Weights, X: np.ndarray, device: torch.device) -> np.ndarray:
    with torch.random.fork_rng(devices=[]):
        network = build()
    network.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})
    return _logits(network.to(device), torch.from_numpy(X), device).cpu().numpy().astype(float)
