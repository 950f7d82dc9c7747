"""Ids that one hand types as "North Town" and another as "NORTH_TOWN"."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable


def id_key(text: str) -> str:
    """The same for spellings that differ only in case, spacing or the zeros before a number."""
    key = unicodedata.normalize("NFKC", text).casefold()
    key = re.sub(r"\s+|(?<=[^\W\d])[_-]+(?=[^\W\d])", "", key)
    return key.lstrip("0") or "0" if key.isdigit() else key


def alike(ids: Iterable[str]) -> list[list[str]]:
    """The groups of different spellings that have one key."""
    return [group for group in _by_key(ids).values() if len(group) > 1]


def known_spellings(given: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """The known spelling of each given id that is not known, where only one could be meant."""
    known = dict.fromkeys(known)
    strays = [each for each in given if each not in known]
    groups = _by_key(known) if strays else {}
    found = {each: groups.get(id_key(each), []) for each in strays}
    return {each: group[0] for each, group in found.items() if len(group) == 1}


def respellings(given: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """As `known_spellings`, for ids that must stay distinct."""
    given = dict.fromkeys(given)
    changes = known_spellings(given, known)
    takers = Counter(changes.values())
    return {old: new for old, new in changes.items() if takers[new] == 1 and new not in given}


def in_words(changes: dict[str, str]) -> str:
    shown = [f'"{given}" was taken to be "{known}"' for given, known in list(changes.items())[:3]]
    return ", ".join(shown) + (f", and so for {len(changes) - 3:,} more" * (len(changes) > 3))


def _by_key(ids: Iterable[str]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for each in dict.fromkeys(ids):
        groups[id_key(each)].append(each)
    return groups
