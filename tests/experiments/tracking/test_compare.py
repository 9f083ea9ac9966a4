"""What `compare` says of scores that it reads from the store."""

import pytest

from neurofold.experiments import compare
from neurofold.experiments.tracking.store import open_client

HIGH = [0.9, 0.8, 0.85, 0.95, 0.7, 0.75]


def finding_on(workspace, **scores):
    client = open_client(workspace, None)
    experiment = client.create_experiment("stored")
    parent = client.create_run(experiment, tags={"neurofold.kind": "run"}, run_name="parent").info.run_id
    for name, own in scores.items():
        tags = {"neurofold.kind": "pipeline", "mlflow.parentRunId": parent, "simulated": "false"}
        tags |= {"trials_fingerprint": "same", "data_fingerprint": "same"}
        child = client.create_run(experiment, tags=tags, run_name=name).info.run_id
        client.log_param(child, "scheme", "leave_one_subject_out")
        for number, score in enumerate(own):
            client.log_metric(child, f"balanced_accuracy/s{number}", score)
        client.set_terminated(child)
    client.set_terminated(parent)
    return compare(workspace=workspace).finding


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        (HIGH, HIGH[::-1], "share the highest score"),
        (HIGH, [0.7, *HIGH[:-1]], "cannot be told from"),
        ([0.9], [0.5], "one person allows no test"),
        (HIGH, [0.5] * 6, "is the best of 2"),
    ],
)
def test_a_pipeline_is_the_best_only_if_a_test_says_so(workspace, first, second, words):
    finding = finding_on(workspace, first=first, second=second)
    assert words in finding and ("the best" in finding) == ("the best" in words)
