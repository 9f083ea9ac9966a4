import numpy as np
import pytest
from sklearn.svm import SVC

from neurofold.decoders import SVM
from neurofold.decoders.many_machines import solve_machines


def shuffled(n_columns):
    rng = np.random.default_rng(0)
    rows = rng.standard_normal((50, n_columns)) / np.sqrt(n_columns)
    rows[1] = rows[0]
    return rows[:30], rows[30:], rng.permuted(np.tile(np.arange(30) < 12, (24, 1)), axis=1).astype(int)


@pytest.mark.parametrize(("n_columns", "cost"), [(100, 1.0), (100, 0.01), (3, 1.0)])
def test_each_machine_is_libsvms(n_columns, cost):
    train, test, labellings = shuffled(n_columns)
    found = solve_machines(train @ train.T, 2.0 * labellings - 1, cost * (1 + labellings), 2000)
    reference = SVC(C=cost, kernel="linear", class_weight={0: 1, 1: 2}, tol=1e-7)
    expected = [reference.fit(train, each).decision_function(test) for each in labellings]
    assert found.is_solved.all()
    np.testing.assert_allclose(found.weights @ train @ test.T + found.offsets[:, None], expected, atol=0.01)


@pytest.mark.parametrize(("n_columns", "cost"), [(100, 1.0), (5, 300.0)], ids=["quick", "some are left to LIBSVM"])
def test_many_labellings_are_predicted_as_one_at_a_time(n_columns, cost):
    train, test, labellings = shuffled(n_columns)
    svm = SVM(C=cost, scale=False)
    predicted = svm.predict_relabelled(train, labellings, test)
    leads = np.array([svm.fit(train, each).decision_function(test) for each in labellings])
    is_clear = np.abs(leads) > 0.01
    assert is_clear.mean() > 0.9
    np.testing.assert_array_equal(predicted[is_clear], leads[is_clear] > 0)
