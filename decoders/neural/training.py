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
    if name != "auto":
        return torch.device(name)
    if torch.cuda.is_available():
        return torch.device("cuda")
    if torch.backends.mps.is_available():
        return torch.device("mps")
    return torch.device("cpu")


def check_device(name: str) -> None:
    try:
        torch.zeros(1, device=name).cpu()
    except Exception as error:  # each backend has its own way to be absent
        cause = str(error).partition("\n")[0][:200]
        raise ValueError(f"`device` is '{name}', which PyTorch cannot use ({cause}). Choose auto or cpu.") from None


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
    """The weights after the pass with the least loss on the ``held_out`` rows, and the loss curves."""
    inputs = torch.from_numpy(X)
    targets = torch.from_numpy(codes.astype(np.int64)).to(device)
    fitting = torch.from_numpy(np.flatnonzero(~held_out))
    watching = torch.from_numpy(np.flatnonzero(held_out))
    # Even batches, since batch norm cannot take a last batch of one.
    n_batches = max(1, len(fitting) // schedule.batch_size)
    loss_of = nn.CrossEntropyLoss(torch.tensor(class_weights, dtype=torch.float32, device=device))
    history: dict[str, list[float]] = {"training_loss": [], "validation_loss": []}
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        network = build().to(device)
        optimiser = torch.optim.AdamW(network.parameters(), schedule.learning_rate, weight_decay=schedule.weight_decay)
        constrain = getattr(network, "constrain", None)
        best_weights = _snapshot(network)
        least_loss = math.inf
        best_pass = 0
        for this_pass in range(schedule.max_epochs):
            network.train()
            losses = []
            shuffled = fitting[torch.randperm(len(fitting))]
            for batch in shuffled.tensor_split(n_batches):
                optimiser.zero_grad()
                loss = loss_of(network(inputs[batch].to(device)), targets[batch])
                loss.backward()
                optimiser.step()
                if constrain:
                    constrain()
                losses.append(loss.item())
            training_loss = float(np.mean(losses))
            history["training_loss"].append(training_loss)
            if not math.isfinite(training_loss):
                raise ValueError("The training loss is no longer finite. Lower `learning_rate`.")
            if not len(watching):
                best_weights = _snapshot(network)
                continue
            logits = _logits(network, inputs[watching], device)
            validation_loss = loss_of(logits, targets[watching]).item()
            history["validation_loss"].append(validation_loss)
            if validation_loss < least_loss:
                best_weights = _snapshot(network)
                least_loss = validation_loss
                best_pass = this_pass
            elif this_pass - best_pass >= schedule.patience:
                break
    return best_weights, history


def apply(build: Build, weights: Weights, X: np.ndarray, device: torch.device) -> np.ndarray:
    with torch.random.fork_rng(devices=[]):
        network = build()
    network.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})
    logits = _logits(network.to(device), torch.from_numpy(X), device)
    return logits.cpu().numpy().astype(float)
