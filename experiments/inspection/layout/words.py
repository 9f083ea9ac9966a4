"""What the words in a path suggest. They only weigh the fields that factoring has found."""

import re
from collections.abc import Iterable

# The word before a field: what the field then is, and whether the word leaves no doubt.
_WORDS_BEFORE = {
    ("subject", True): (
        "sub subj subject sbj participant patient pat person volunteer user pp ppt vp proband sujet sujeto "
        "soggetto paciente paziente child infant animal monkey rat mouse id pid"
    ),
    ("subject", False): "s p v",
    ("session", True): "ses sess session day visit week night wave timepoint sitzung",
    ("session", False): "d",
    ("run", True): "run block blk trial rec recording take rep repetition series seg segment round sample epoch",
    ("run", False): "r",
    ("task", True): "task cond condition class label state stim gesture",
    ("group", True): "group grp site cohort lab centre center",
}
# A field's own values.
_VALUE_WORDS = {
    "task": (
        "rest resting task move movement imagery imagined imagine executed execution real motor mi left right up down "
        "forward forwards backward backwards back front stop go hand hands foot feet tongue fist grasp push pull lift "
        "open closed close eyes eo ec blink blinks jaw clench idle neutral relax relaxed relaxing concentrating "
        "concentration focus focused unfocused drowsy awake asleep sleep wake meditation math maths arithmetic count "
        "reading music happy sad fear angry calm positive negative stress easy hard low high medium baseline target "
        "nontarget standard oddball erp ssvep hz face faces house houses visual auditory active passive sit stand walk "
        "yes no on off seizure ictal interictal preictal placebo drug sham stim none nothing red green blue l r lh rh"
    ),
    "session": "pre post before after morning evening followup retest first second third",
    "kind": "train training test testing eval evaluation val validation calibration online offline raw clean cleaned "
    "filtered preprocessed processed",
    "group": "patient patients control controls ctrl ctl hc healthy case cases adhd asd mdd ad mci pd sz ms norm "
    "normal schizophrenia depression depressed epilepsy young younger old older elderly adults children male female "
    "men women experts novices alcoholic",
}
_NOT_A_RECORDING_OF_THE_STUDY = re.compile(
    r"copy|kopie|copie|backup|bak|old|tmp|temp|test|calib(ration)?|impedances?|noise|empty(room)?|pilot|practice|demo"
    r"|example|trash|untitled|aborted|broken|unused"
)


def words_in(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold())


def role_of_word(word: str) -> tuple[str, bool] | None:
    for role, words in _WORDS_BEFORE.items():
        if word in words.split() or (len(word) > 4 and word.removesuffix("s") in words.split()):
            return role
    return None


def leading_person_word(values: Iterable[str]) -> str:
    """The `subject` of subjecta and subjectb, if most values have it."""
    distinct = {value.casefold() for value in values}
    for word in ("subject", "participant", "patient", "person", "volunteer", "user", "subj"):
        if sum(value.startswith(word) and value != f"{word}s" for value in distinct) > len(distinct) / 2:
            return word
    return ""


def role_of_values(values: Iterable[str]) -> str | None:
    """What a field is, if half of its values or more are words for such a thing."""
    distinct = {value.casefold(): words_in(value) for value in values}
    if set(distinct) == {"t", "e"}:
        return "kind"
    shares = {}
    for role, listed in _VALUE_WORDS.items():
        known = set(listed.split())
        is_known = [bool(known & set(words)) or value.startswith("eyes") for value, words in distinct.items()]
        shares[role] = sum(is_known) / len(distinct)
    role = max(shares, key=lambda each: shares[each])
    are_letters = all(len(value) == 1 for value in distinct)
    return role if shares[role] >= (1 if are_letters else 0.5) else None


def are_all_groups(values: Iterable[str]) -> bool:
    """Tell whether every value is a word for a kind of people, such as patients or controls."""
    return all(role_of_values([value]) == "group" for value in set(values))


def stray_words(text: str) -> set[str]:
    """Words that people put on a file that does not belong to the study."""
    return {word for word in words_in(text) if _NOT_A_RECORDING_OF_THE_STUDY.fullmatch(word)}
