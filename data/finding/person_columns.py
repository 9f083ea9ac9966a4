"""Telling by its heading that a column of a table of trials says whose each trial is."""

import re

_PERSON_HEADING = re.compile(r"(.*\.)?(subject|subj|sub|participant|person|patient)s?[\W_]*(id|no|nr|number|name)?")


def names_people(heading: object) -> bool:
    return bool(_PERSON_HEADING.fullmatch(str(heading).casefold()))
