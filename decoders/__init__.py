"""From features to predictions. Every decoder is a scikit-learn classifier or regressor.

Imports none of the other three packages. Exported models name these classes by module, so moving one needs a
migration.
"""

from .gaussian_process import GaussianProcess
from .lda import LDA
from .logistic import Logistic
from .mahalanobis import Mahalanobis
from .mdm import MDM
from .neural.classifiers import MLP, EEGNet, FastEEGNet, ShallowConvNet, TorchDecoder
from .regression.gaussian_process import GaussianProcessRegressor
from .regression.neural import NetworkRegressor
from .regression.ridge import RidgeRegressor
from .regression.svm import SVMRegressor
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
    "GaussianProcessRegressor",
    "Logistic",
    "Mahalanobis",
    "NetworkRegressor",
    "Ridge",
    "RidgeRegressor",
    "SVMRegressor",
    "ShallowConvNet",
    "TorchDecoder",
]
