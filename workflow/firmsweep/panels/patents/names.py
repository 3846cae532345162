"""Company names in a standard form, so that Compustat's and the patent office's spellings meet."""

import re
import unicodedata

# Each word, and its short forms.
_WORDS = {
    "INC": "INCORPORATED",
    "CORP": "CORPORATION CP",
    "CO": "COMPANY COMPANIES COS",
    "LTD": "LIMITED",
    "AMERICAN": "AMER",
    "ASSOCIATES": "ASSOC",
    "BROTHERS": "BROS",
    "CHEMICAL": "CHEM CHEMICALS",
    "COMMUNICATIONS": "COMMUN COMMUNICATION",
    "DEVELOPMENT": "DEV",
    "ENGINEERING": "ENGR ENGRG",
    "ENTERPRISES": "ENTPR ENTRPRS",
    "EQUIPMENT": "EQUIP",
    "GROUP": "GRP",
    "HOLDINGS": "HLDG HLDGS HOLDING",
    "INDUSTRIES": "INDS",
    "INSTRUMENTS": "INSTR INSTRS INSTRUMENT",
    "INTERNATIONAL": "INTL",
    "LABORATORIES": "LAB LABS LABORATORY",
    "MACHINES": "MACHS",
    "MANUFACTURING": "MFG",
    "NATIONAL": "NATL",
    "PHARMACEUTICALS": "PHARM PHARMACEUTICAL",
    "PRODUCTS": "PRODS",
    "SERVICES": "SVCS",
    "SYSTEMS": "SYS SYSTEM",
    "TECHNOLOGIES": "TECH TECHNOL TECHNOLOGY",
}
_SPELLINGS = {other: word for word, others in _WORDS.items() for other in others.split()}
_LEGAL_FORMS = {"INC", "CORP", "CO", "LTD", "LLC", "LP", "LLP", "PLC", "NV", "BV", "SA", "AG", "GMBH", "AND"}
# Compustat's share classes, states and remarks: NIKE INC  -CL B, CLOROX CO/DE, ACME CORP-OLD.
_TAGS = re.compile(
    r"(\s*-\s*(CL [A-Z]|OLD|NEW|ADR|ADS|REDH|SPN|PRO FORMA|PRE FASB|CONSOL\w*)"
    r"|(?<=\w\w)\.?\s*/\s*([A-Z]{2}|OLD|NEW)/?|\s*\((THE|DE|DEL|OLD|NEW)\))+$"
)
_FIRST_NAMES = re.compile(r"^(\S+) \(([^()]+)\)")  # LILLY (ELI) & CO
_NUMBERS = re.compile(r"\d+|\b[IVX]+\b")


def standard_name(name: str) -> str:
    """In capitals, without accents, punctuation or Compustat's tags, and with one spelling of common words."""
    text = unicodedata.normalize("NFKD", name.replace("&amp;", "&")).upper().strip()
    text = _FIRST_NAMES.sub(r"\2 \1", _TAGS.sub("", text))
    text = re.sub("['`\u2019\u0300-\u036f]", "", text).replace("&", " AND ").replace("+", " AND ")
    text = " ".join(re.findall(r"[^\W_]+", text))
    text = re.sub(r"(?<=\b[A-Z]) (?=[A-Z]\b)", "", text)  # initials: L. L. C.
    return " ".join(_SPELLINGS.get(word, word) for word in text.split() if word != "THE")


def stem_name(standard: str) -> str:
    """Without the legal form at its end."""
    words = standard.split()
    while len(words) > 1 and words[-1] in _LEGAL_FORMS:
        words.pop()
    return " ".join(words)


def sorted_words(stem: str) -> str:
    return " ".join(sorted(stem.split()))


def numbers_in(stem: str) -> list[str]:
    return sorted(_NUMBERS.findall(stem))
