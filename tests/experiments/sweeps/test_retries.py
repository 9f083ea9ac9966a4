"""A failure of the machine is tried again on resuming; one of the settings is not."""

import errno
import os

import pandas as pd
import pytest
from cohorts import in_memory, searched, trials

from neurofold.data.errors import InputError, RunFailed
from neurofold.data.memory import TooLarge
from neurofold.experiments.evaluation import fitted_pipeline
from neurofold.experiments.evaluation.failures import PassingFailure, failure_text
from neurofold.experiments.evaluation.workers import Workers
from neurofold.experiments.sweeps import search

RECORDINGS = in_memory(*trials(3, 12, effect=0.4))
DOCUMENT = {
    "features": ["log_variance"],
    "decoders": {"lda": {"shrinkage": {"range": [0.01, 1]}}},
    "sweep": {"trials": 2, "outer_folds": 3},
}


def first_fit_raises(error, patch):
    errors, fit_decoder = [error], fitted_pipeline.fitted_copy

    def fit(*arguments):
        if errors:
            raise errors.pop()
        return fit_decoder(*arguments)

    patch.setattr(fitted_pipeline, "fitted_copy", fit)


def resumed(folder, patch):
    """The trials, and how many of them were run."""
    calls, try_candidate = [], search.try_candidate
    patch.setattr(search, "try_candidate", lambda *arguments: calls.append(1) or try_candidate(*arguments))
    return searched(DOCUMENT, RECORDINGS, folder).trials, len(calls)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return searched(DOCUMENT, RECORDINGS, tmp_path_factory.mktemp("clean")).trials


@pytest.mark.slow
def test_after_a_lack_of_memory_the_resumed_sweep_equals_one_that_never_failed(clean, tmp_path, monkeypatch):
    first_fit_raises(MemoryError(), monkeypatch)
    (failure,) = searched(DOCUMENT, RECORDINGS, tmp_path).trials.query("state == 'fail'")["failure"]
    assert "tries it again" in failure
    found, n_run = resumed(tmp_path, monkeypatch)
    pd.testing.assert_frame_equal(found, clean)
    assert n_run == 2  # the failed trial, and the one that was proposed without its score
    assert resumed(tmp_path, monkeypatch)[1] == 0


def test_a_full_disk_stops_the_sweep_and_spoils_nothing(clean, tmp_path, monkeypatch):
    first_fit_raises(OSError(errno.ENOSPC, "No space left on device"), monkeypatch)
    with pytest.raises(OSError, match="No space"):
        searched(DOCUMENT, RECORDINGS, tmp_path)
    pd.testing.assert_frame_equal(resumed(tmp_path, monkeypatch)[0], clean)


def test_a_failure_of_the_settings_is_kept(tmp_path, monkeypatch):
    first_fit_raises(ValueError("too little memory is no excuse"), monkeypatch)
    first = searched(DOCUMENT, RECORDINGS, tmp_path).trials
    found, n_run = resumed(tmp_path, monkeypatch)
    assert n_run == 0 and found.equals(first) and (found["state"] == "fail").sum() == 1


@pytest.mark.parametrize(("error", "n_again"), [(MemoryError(), 2), (ValueError("singular"), 0)])
@pytest.mark.slow
def test_a_journal_of_the_first_release_is_judged_by_its_text(tmp_path, monkeypatch, error, n_again):
    create_trial = search.optuna.create_trial

    def as_released(**facts):
        kept = {name: facts["user_attrs"][name] for name in ("slot", "scores", "failure", "code")}
        return create_trial(**facts | {"user_attrs": kept})

    with monkeypatch.context() as patch:
        first_fit_raises(error, patch)
        patch.setattr(search, "PassingFailure", bytes)  # it stored every failure
        patch.setattr(search.optuna, "create_trial", as_released)
        searched(DOCUMENT, RECORDINGS, tmp_path)
    found, n_run = resumed(tmp_path, monkeypatch)
    assert n_run == n_again and (found["state"] == "fail").any() == (n_again == 0)


def test_what_led_to_an_error_tells_whether_it_may_pass():
    unreadable = InputError("s1.edf cannot be read")
    unreadable.__context__ = OSError(errno.EIO, "Input/output error")
    for error in (unreadable, TooLarge("9 GB"), RuntimeError("CUDA out of memory")):
        assert isinstance(failure_text(error), PassingFailure)
    assert not isinstance(failure_text(InputError("above Nyquist")), PassingFailure)


@pytest.mark.slow
def test_a_lost_worker_gets_a_plain_message():
    with pytest.raises(RunFailed, match="worker was lost.*resumes"):
        list(Workers(2)._map_on_pool(lambda shared, item: os._exit(1), None, [0, 1], first=0))
