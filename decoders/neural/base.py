"""The scikit-learn side of every network."""

from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted, check_random_state, validate_data

from ..base import ClassWeight, ProbabilisticDecoder, class_weights, column_statistics

if TYPE_CHECKING:
    from .training import Learner, Schedule


def require_torch() -> None:
    if find_spec("torch") is None:
        raise ImportError("Neural networks need PyTorch. Install it with: pip install torch")


def validation_rows(codes: np.ndarray, groups: Any, fraction: float, seed: int) -> np.ndarray:
    """Whole groups, such as people, to stop early on; single rows where groups would take a class away."""
    rng = np.random.default_rng(seed)
    held_out = np.zeros(len(codes), bool)
    names = np.unique(groups) if groups is not None and fraction else []
    if len(names) > 1:
        count = min(len(names) - 1, max(1, round(fraction * len(names))))
        held_out = np.isin(np.asarray(groups), rng.permutation(names)[:count])
        if len(set(codes[~held_out])) == len(set(codes)):
            return held_out
        held_out[:] = False
    for code in np.unique(codes):
        rows = rng.permutation(np.flatnonzero(codes == code))
        count = min(len(rows) - 1, round(fraction * len(rows)))
        held_out[rows[:count]] = True
    return held_out


class NeuralDecoder(ProbabilisticDecoder):
    """Weights are kept as NumPy arrays, so a fitted network is stored without pickle.

    Parameters
    ----------
    dropout
        Share of units dropped in training.
    max_epochs
        Most passes over the training rows.
    patience
        Stop after this many epochs without a lower validation loss; the best epoch's weights are kept.
    batch_size
        Rows in a step.
    learning_rate
        Of AdamW.
    weight_decay
        Of AdamW.
    validation_fraction
        Share of the training people held out for early stopping; 0 trains for `max_epochs`.
    class_weight
        `balanced` weighs each class by the inverse of its size. Or give weights by class, 1 if not named.
    device
        A PyTorch device; `auto` takes a GPU if there is one.
    random_state
        Seed of the weights and batches; by default the experiment's.
    """

    __metadata_request__fit = {"groups": True}
    is_network = True
    needs_trials = False
    max_epochs: int
    patience: int
    batch_size: int
    learning_rate: float
    weight_decay: float
    validation_fraction: float
    class_weight: ClassWeight
    device: str
    random_state: int | None

    def _store(self, arguments: dict[str, Any]) -> None:
        """Keep a constructor's many arguments under their own names, as scikit-learn asks."""
        for name in arguments.keys() - {"self"}:
            setattr(self, name, arguments[name])

    def _build(self, shape: tuple[int, ...], n_classes: int) -> Any:
        raise NotImplementedError

    def _learner(
        self, network: Any, X: np.ndarray, codes: np.ndarray, weights: np.ndarray, schedule: "Schedule"
    ) -> "Learner":
        from .training import TorchLearner

        return TorchLearner(network, X, codes, weights, schedule)

    def _seed(self) -> int:
        """Give `random_state` as a number. As in scikit-learn, None draws one from NumPy's global generator."""
        if isinstance(self.random_state, int | np.integer):
            return int(self.random_state)
        return int(check_random_state(self.random_state).randint(2**31))

    def check_available(self) -> None:
        """Raises ``ImportError`` without PyTorch, and ``ValueError`` without the device."""
        require_torch()
        if self.device not in ("auto", "cpu"):
            from .training import check_device

            check_device(self.device)

    def idle_options(self) -> dict[str, str]:
        return {} if self.validation_fraction else {"patience": "`validation_fraction: 0` never stops early"}

    def _checked(self, X: Any, y: Any = "no_validation") -> Any:
        if hasattr(X, "get_data"):
            X = X.get_data("data", verbose="error")
        if self.needs_trials and np.ndim(X) != 3:
            raise ValueError(
                f"{type(self).__name__} needs trials (n_trials, n_channels, n_times), got shape {np.shape(X)}."
            )
        is_fitting = not isinstance(y, str)
        return validate_data(self, X, y, reset=is_fitting, allow_nd=True, dtype=[np.float64, np.float32])

    def _shaped(self, X: np.ndarray) -> np.ndarray:
        return X

    def _inputs(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        X = self._shaped(self._checked(X))
        if X.shape[1:] != self.shape_:
            raise ValueError(f"The network was fitted on samples of shape {self.shape_}, got {X.shape[1:]}.")
        return ((X - self.mean_) / self.spread_).astype(np.float32)

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """``groups`` says whose each row is; early stopping then watches whole training people."""
        require_torch()
        from .training import Schedule, choose_device, train

        X, y = self._checked(X, y)
        X = self._shaped(X)
        codes = self._learn_classes(y)
        self.shape_ = X.shape[1:]
        all_but_channels = (0, *range(2, X.ndim))
        self.mean_, self.spread_ = column_statistics(X, axis=all_but_channels)
        seed = self._seed()
        self.validation_rows_ = validation_rows(codes, groups, self.validation_fraction, seed)
        schedule = Schedule(
            max_epochs=self.max_epochs,
            patience=self.patience,
            batch_size=self.batch_size,
            learning_rate=self.learning_rate,
            weight_decay=self.weight_decay,
        )
        inputs = ((X - self.mean_) / self.spread_).astype(np.float32)
        weights = class_weights(codes, self.class_weight, self.classes_)

        def start() -> "Learner":
            network = self._build(self.shape_, len(self.classes_)).to(choose_device(self.device))
            return self._learner(network, inputs, codes, weights, schedule)

        self.weights_, self.history_ = train(start, self.validation_rows_, schedule, seed)
        return self

    def _scores(self, X: np.ndarray) -> np.ndarray:
        require_torch()
        from .training import apply, check_device, choose_device

        build = partial(self._build, self.shape_, len(self.classes_))
        device = choose_device(self.device)
        try:
            check_device(str(device))
        except ValueError:  # trained on another machine's GPU; the weights are plain arrays
            device = choose_device("cpu")
        return apply(build, self.weights_, X, device)
