"""Patterns that see users' text take time in step with its length. One that backtracks would hang here."""

from neurofold.data.channels import canonical_name
from neurofold.data.readers import edf
from neurofold.data.readers.tables import cells, signals

LONG = 300_000


def test_long_runs_of_digits_spaces_and_brackets():
    assert canonical_name("a" + LONG * " " + "b-REF") == "A B"
    assert cells._NUMBER.fullmatch(LONG * "1" + "x") is None
    assert edf._ANNOTATION.findall(b"+" + LONG * b"1" + b"x+2.5\x14go\x00") == [(b"+2.5", b"", b"go")]
    assert signals._name_and_factor("C3" + LONG * " " + "(uV)") == ("C3", 1e-6)
    for filler in " (":
        assert signals._name_and_factor("C3" + LONG * filler + "x")[1] == 1
