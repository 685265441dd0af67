"""Names, identifiers and yes-or-no cells."""

import re
import unicodedata

_BLANKS = {"", "-", "--", "–", "—", ".", "?", "na", "n/a", "n.a.", "#n/a", "nan", "nat", "null", "none", "<na>", r"\n"}
_NO = {"no", "n", "false", "f", "off", "nein", "falsch", "non", "faux", "falso", "nao", "não", "nee", "nej", "regular"}
_NO |= {"normal", "nopromo", "nopromotion", "notonpromo", "notonpromotion", "nonpromo", "base", "standard", "fullprice"}
_YES = {"yes", "y", "true", "t", "x", "on", "ja", "j", "wahr", "oui", "vrai", "si", "sí", "sì", "sim", "verdadero"}
_TOTAL = re.compile(
    r"\W*((grand|sub|overall|report|week(ly)?|store)[ -]?)?(totals?|sum|summe|gesamt(summe|ergebnis)?|totaal|totale)"
    r"( general| général)?\W*",
    re.I,
)


def clean(text: str) -> str:
    """The text as typed, less the spaces around it, unseen characters, a spreadsheet's ="0017" wrapping, and the
    apostrophe that keeps =1+1 from being a formula."""
    if not (text.isascii() and text.isprintable()):
        text = re.sub(r"[\x00-\x08\x0e-\x1f\ufeff\u200b\u200e\u200f]", "", text)
        text = unicodedata.normalize("NFC", re.sub(r"[\t\n\r\x0b\x0c]+", " ", text).replace("\xa0", " "))
    text = re.sub(r"^'+(?=[=+\-@])", "", text.strip())
    return text[2:-1] if len(text) > 2 and text.startswith('="') and text.count('"') == 2 and text[-1] == '"' else text


def spelling(text: str) -> str:
    """What Dairy, DAIRY and Dairy. have in common."""
    return unicodedata.normalize("NFKC", text).casefold().rstrip(".")


def is_blank(text: str) -> bool:
    """Whether a cell that should hold a number or a date says that it has none. Never asked of an identifier."""
    return clean(text).casefold() in _BLANKS


def yes_or_no(text: str) -> float | None:
    """1 for a word that means yes, 0 for one that means no, and None for any other."""
    word = re.sub(r"[\W_]+", "", clean(text).casefold())
    return 1.0 if word in _YES else 0.0 if word in _NO else None


def is_total(text: str) -> bool:
    """Whether the text is the label of a row of totals."""
    return len(text) < 40 and bool(_TOTAL.fullmatch(text))


def is_rounded_barcode(text: str) -> bool:
    """Whether the text is a long code that a spreadsheet has turned into a number, such as 5.01E+12."""
    return bool(re.fullmatch(r"\d([.,]\d+)?[eE]\+\d\d", text))
