"""The scheme that an experiment names."""

from ...config.sections import EvaluationSettings
from .across_groups import LeaveOneDatasetOut, LeaveOneGroupOut
from .across_people import LeaveOneSubjectOut, SubjectKFold
from .base import Scheme
from .from_splitter import FromSplitter
from .within_people import LeaveOneRunOut, LeaveOneSessionOut, WithinSubject

_SCHEMES: dict[str, type[Scheme]] = {
    "leave_one_subject_out": LeaveOneSubjectOut,
    "subject_kfold": SubjectKFold,
    "leave_one_dataset_out": LeaveOneDatasetOut,
    "leave_one_group_out": LeaveOneGroupOut,
    "leave_one_session_out": LeaveOneSessionOut,
    "leave_one_run_out": LeaveOneRunOut,
    "within_subject": WithinSubject,
    "splitter": FromSplitter,
}


def scheme_of(evaluation: EvaluationSettings) -> Scheme:
    return _SCHEMES[evaluation.scheme](evaluation)
