"""One training loop for every network."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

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


class Learner(Protocol):
    """A network in training, with its samples, which are named by their row numbers."""

    def step(self, rows: np.ndarray) -> float:
        """Learn from one batch, and return its loss."""
        ...

    def loss(self, rows: np.ndarray) -> float:
        """Give the loss on these rows, without learning or dropout."""
        ...

    def weights(self) -> Weights:
        """Copy the network's state."""
        ...


class TorchLearner:
    """Trains any module, on the device that holds it."""

    def __init__(
        self, network: nn.Module, X: np.ndarray, codes: np.ndarray, class_weights: np.ndarray, schedule: Schedule
    ) -> None:
        self.network = network
        self.optimiser = torch.optim.AdamW(
            network.parameters(), schedule.learning_rate, weight_decay=schedule.weight_decay
        )
        self.device = next(network.parameters()).device
        self.inputs = torch.from_numpy(X)
        self.targets = torch.from_numpy(codes.astype(np.int64))
        self.loss_of = nn.CrossEntropyLoss(torch.tensor(class_weights, dtype=torch.float32, device=self.device))

    def step(self, rows: np.ndarray) -> float:
        self.network.train()
        self.optimiser.zero_grad()
        loss = self.loss_of(self.network(self.inputs[rows].to(self.device)), self.targets[rows].to(self.device))
        loss.backward()
        self.optimiser.step()
        if constrain := getattr(self.network, "constrain", None):
            constrain()
        return loss.item()

    def loss(self, rows: np.ndarray) -> float:
        logits = _logits(self.network, self.inputs[rows], self.device)
        return self.loss_of(logits, self.targets[rows].to(self.device)).item()

    def weights(self) -> Weights:
        return {name: tensor.detach().cpu().numpy().copy() for name, tensor in self.network.state_dict().items()}


class SquaredErrorLearner(TorchLearner):
    """Trains a module with one output to predict a number."""

    def __init__(self, network: nn.Module, X: np.ndarray, targets: np.ndarray, schedule: Schedule) -> None:
        super().__init__(network, X, np.zeros(len(X)), np.ones(1), schedule)
        self.targets = torch.from_numpy(targets.astype(np.float32))[:, None]
        self.loss_of = nn.MSELoss()


def train(
    start: Callable[[], Learner], held_out: np.ndarray, schedule: Schedule, seed: int
) -> tuple[Weights, dict[str, list[float]]]:
    """Give the weights after the pass with the least loss on the ``held_out`` rows, and the loss curves."""
    fitting = np.flatnonzero(~held_out)
    watching = np.flatnonzero(held_out)
    # Even batches, since batch norm cannot take a last batch of one.
    n_batches = max(1, len(fitting) // schedule.batch_size)
    history: dict[str, list[float]] = {"training_loss": [], "validation_loss": []}
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        learner = start()
        best_weights = learner.weights()
        least_loss = math.inf
        best_pass = 0
        for this_pass in range(schedule.max_epochs):
            shuffled = fitting[torch.randperm(len(fitting)).numpy()]
            training_loss = float(np.mean([learner.step(batch) for batch in np.array_split(shuffled, n_batches)]))
            history["training_loss"].append(training_loss)
            if not math.isfinite(training_loss):
                raise ValueError("The training loss is no longer finite. Lower `learning_rate`.")
            if not len(watching):
                best_weights = learner.weights()
                continue
            validation_loss = learner.loss(watching)
            history["validation_loss"].append(validation_loss)
            if validation_loss < least_loss:
                best_weights = learner.weights()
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
