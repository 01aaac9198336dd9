"""What transcribers write for sounds that are not words: [laughter], <unk>, {LG}, (coughs)."""

import re

_FULL_WIDTH = ("\uff3b\uff3d", "\uff5b\uff5d", "\uff1c\uff1e", "\u3010\u3011", "\u3014\u3015")
_BRACKETS = ("[]", "{}", "\u27e8\u27e9", *_FULL_WIDTH)
_LONGEST = 80  # characters, so that a stray bracket does not swallow a passage

# Spoken words come in parentheses too, so there only these words make a tag.
_EVENT = (
    r"(?:laugh|chuckl|giggl|cough|sigh|sneez|sniff|breath|inhal|exhal|gasp|groan|yawn|sob|sobb|cry"
    r"|clap|clapp|cheer|mumbl|paus|nois)(?:e|es|s|ed|ing)?"
    r"|laughter|cries|applause|music|silence|static|crosstalk|inaudible|unintelligible|indistinct"
    r"|unclear|clears\s+throat|lip\s*smack"
)
_QUALIFIER = r"all|both|audience|background|long|short|loud|loudly|softly|and"
_EVENTS = rf"(?:(?:{_QUALIFIER})\s+)*(?:{_EVENT})(?:,?\s+(?:{_EVENT}|{_QUALIFIER}))*"


def _bracketed(pair: str) -> str:
    opening, closing = map(re.escape, pair)
    return rf"{opening}[^{opening}{closing}]{{1,{_LONGEST}}}{closing}"


TAG = re.compile(
    "|".join(
        [
            *map(_bracketed, _BRACKETS),
            rf"(?<!<)<(?!\s)[^<>]{{1,{_LONGEST}}}(?<!\s)>",  # not <<a quotation>>, nor a < b > c
            r"\+\+[^+\s]+\+\+",  # Sphinx
            r"&=[\w:]+",  # CHAT
            r"\(\(\s*\)\)",  # LDC: speech that could not be made out
            rf"[(\uff08*]{{1,2}}\s*(?P<event>{_EVENTS})\.?\s*[)\uff09*]{{1,2}}",
        ]
    ),
    re.IGNORECASE,
)


def is_tag(word: str) -> bool:
    return TAG.fullmatch(word) is not None
