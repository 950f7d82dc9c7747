"""Whose a life table is, when its columns do not say: from its file's name, or after a "#"."""

import re
from pathlib import Path

from microsim.errors import UserError, warn
from microsim.inputs.reading.columns.age_and_sex import sex_in_file_name, sex_named_in
from microsim.inputs.reading.columns.cells import words
from microsim.inputs.reading.columns.wording import listed

# The Human Mortality Database's mltper_1x1.txt, fltcoh_5x1.txt and so on.
_STANDARD_NAME = re.compile(r"\b([mfb])lt(per|coh)")
_LETTERS = {"m": "male", "f": "female", "b": "all"}


def sex_of_file(name: str, *, one_of_several: bool) -> str | None:
    if standard := _STANDARD_NAME.search(words(Path(name).stem)):
        return _LETTERS[standard[1]]
    # A lone letter could mean anything, unless there is a file for the other sex too.
    return sex_in_file_name(name) or (_lone_letter(name) if one_of_several else None)


def _lone_letter(name: str) -> str | None:
    letters = {"m", "f"}.intersection(words(Path(name).stem).split())
    return _LETTERS[letters.pop()] if len(letters) == 1 else None


def check_stated_sex(name: str, stated: str, found: set[str]) -> None:
    if stated not in found:
        raise UserError(
            f'{name}: gives figures for {listed(sorted(found))}, and none for "{stated}". '
            'Remove the sex after "#", or give another file.'
        )


def warn_of_other_signs(name: str, file: str, sex: str, texts: list[str]) -> None:
    """For a table of one `sex`. `texts` are its notes and the headings that were not used."""
    if sex != "all":
        named = sex_of_file(file, one_of_several=False)
        if named in ("male", "female") and named != sex:
            warn(f"{name}: was read as {sex}, as it says, but its name says {named}. Check it.")
        return
    signs = [x for x in texts if sex_named_in(x) in ("male", "female") or _is_about_sex(x)]
    if (sex_of_file(file, one_of_several=True) or "all") != "all":
        signs.append(file)
    if signs:
        warn(
            f'{name}: was read as both sexes together, despite "{signs[0][:80]}". '
            f'Say whose it is, as in "{file}#male", "{file}#female" or "{file}#all".'
        )


def _is_about_sex(heading: str) -> bool:
    return bool(re.fullmatch(r"(sex|gender) ?(id|code|name)|sesso|kj?onn?|koen", words(heading)))
