"""From numbers to classes. Every decoder is a scikit-learn classifier.

Imports none of the other three packages. Exported models name these classes by module, so moving one needs a
migration.
"""

from .gaussian_process import GaussianProcess
from .lda import LDA
from .logistic import Logistic
from .mahalanobis import Mahalanobis
from .mdm import MDM
from .neural.classifiers import MLP, EEGNet, FastEEGNet, ShallowConvNet, TorchDecoder
from .ridge import Ridge
from .svm import SVM

__all__ = [
    "LDA",
    "MDM",
    "MLP",
    "SVM",
    "EEGNet",
    "FastEEGNet",
    "GaussianProcess",
    "Logistic",
    "Mahalanobis",
    "Ridge",
    "ShallowConvNet",
    "TorchDecoder",
]
