import pandas as pd
import pytest

from neurofold.data import InputError
from neurofold.data.cohort.participants import read_participants

SUBJECTS = ["01", "02", "10"]
CLASSES = {"01": "Patiënt", "02": "control", "10": "Patiënt"}
SAVED = {
    "bids.tsv": ("participant_id\tgroup\tage\nsub-01\tPatiënt\t9\nsub-02\tcontrol\tn/a\nsub-10\tPatiënt\t8\n", "utf-8"),
    "excel.csv": ("ID;Group ;Age\r\n1;Patiënt;9,5\r\n2; control;\r\n10;Patiënt;8\r\n;;\r\n", "cp1252"),
    "unicode.txt": ("age\tSubject\tgroup\n10\tS1\tPatiënt\n1\tS2\tcontrol\n2\tS10\tPatiënt\n", "utf-16"),
    "visits.csv": ("subject,group\n01,Patiënt\n01,PATIËNT\n02,control\n10,Patiënt\n99,other\n", "utf-8-sig"),
    "typed.csv": ("subject,group\n01,Patiënt\n01,Patiënt.\n02,ｃｏｎｔｒｏｌ\n10,Patiënt\n", "utf-8"),
    "files.csv": ("file,group\n01.edf,Patiënt\n02.edf,control\n10.edf,Patiënt\n", "utf-8"),
}


def classes_in(path):
    return read_participants(path, SUBJECTS, "group", None).classes("group", SUBJECTS)


@pytest.mark.parametrize("name", SAVED)
def test_tables_as_people_save_them(tmp_path, name):
    text, encoding = SAVED[name]
    (tmp_path / name).write_bytes(text.encode(encoding))
    assert classes_in(tmp_path / name) == CLASSES


def test_a_workbook(tmp_path):
    pd.DataFrame({"id": [1, 2, 10], "group": CLASSES.values()}).to_excel(tmp_path / "people.xlsx", index=False)
    assert classes_in(tmp_path / "people.xlsx") == CLASSES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("subject,group\n01,a\n02,n/a\n", r"no 'group' for 02, 10.*data.exclude.subject"),
        ("subject,group\n01,a\n01,b\n02,a\n10,b\n", "differ in 'group' for 01"),
        ("subject,diagnosis\n01,a\n02,a\n10,b\n", "no column 'group'"),
        ("subject,group\nanna,a\nbert,b\n", "names none of the people"),
    ],
)
def test_what_it_lacks_is_named(tmp_path, text, message):
    (tmp_path / "people.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        classes_in(tmp_path / "people.csv")


def test_a_patient_is_not_taken_for_the_control_of_that_number(tmp_path):
    (tmp_path / "people.csv").write_text("subject,group\nP1,a\nC2,b\n")
    assert list(read_participants(tmp_path / "people.csv", ["P1", "P2"], None, None).table.index) == ["P1"]
