"""What the headings of real exports mean."""

import re
import unicodedata
from enum import StrEnum
from functools import lru_cache


class Use(StrEnum):
    """What a column can give, apart from an attribute."""

    ID = "id"
    NAME = "name"
    FIRST_NAME = "first-name"
    LAST_NAME = "last-name"
    EMAIL = "email"
    ENDS = "ends"
    KEY = "key"
    ENABLED = "enabled"
    BLOCKED = "blocked"

    @property
    def label(self) -> str:
        return _LABELS.get(self) or self.replace("-", " ").capitalize()


_LABELS = {Use.ID: "ID", Use.EMAIL: "E-mail address", Use.ENDS: "End date"}
PRIVATE = (Use.NAME, Use.FIRST_NAME, Use.LAST_NAME, Use.EMAIL)

_STAFF = "(employee|staff|worker|personnel|person|member|payroll|student|emp)"
_NUMBER = "(id|number|no|nr|num|code)"
_LOGIN = "uid|username|samaccountname|login|loginname|user"
# For each use, the better headings come first.
_PATTERNS = {
    Use.ID: (
        f"{_STAFF}{_NUMBER}|personalnummer|personalnr|matricule",
        "externalid",
        "id|identifier",
        f"user{_NUMBER}|objectid|badge{_NUMBER}",
        _LOGIN,
        "userprincipalname|upn",
    ),
    Use.NAME: (f"(display|full|legal|{_STAFF})name", "name|nameformatted|nom|nombre", "cn"),
    Use.FIRST_NAME: ("(name)?(first|given|fore)names?|vorname|prenom",),
    Use.LAST_NAME: ("(name)?(last|family|sur)name|sn|nachname|nomdefamille|apellidos?",),
    Use.EMAIL: ("(work|primary|business)?e?mails?(address|adresse)?|courriel|correo",),
    Use.ENDS: (
        "ends|(contract|employment)?end(date)?|(termination|leaving|exit)date|lastday|austritt",
    ),
    Use.KEY: ("key|keyaddress|(ethereum|wallet)address",),
    Use.ENABLED: (f"(is|account)?(enabled|active)|(account|employment|user|{_STAFF})?status",),
    Use.BLOCKED: ("blocksignin|(is|account)?(blocked|disabled|suspended|locked|inactive)",),
}
_PERSONAL = re.compile(
    r".*(display|full|first|last|given|family|middle|maiden|nick|preferred|manager|supervisor|sur)"
    r"name|.*email(s|address)?|dn|distinguishedname|gecos|userprincipalname|upn"
)
_SECRET = re.compile(
    r"passw|passphrase|passcode|pwd|kennwort|motdepasse|contrasena|wachtwoord|losenord|пароль"
    r"|secret(?!ar)|privatekey|principalkey|credentials?hash|nthash|userpkcs12"
    r"|^(initial|temp|temporary|user)?(pass|pw|pin|pincode|senha|mdp)$"
)


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """Only the letters and digits, without case or accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.casefold())))


@lru_cache(maxsize=4096)
def spellings(heading: str) -> tuple[str, ...]:
    """`Job title [jobTitle] Required` goes by all of it, by its words and by its brackets."""
    heading = heading[:200]
    words = re.split(r"[\[(]", heading, maxsplit=1)[0]
    found = map(folded, (heading, words, *re.findall(r"\[([^\]]*)\]", heading)))
    return tuple(dict.fromkeys(filter(None, found)))


def rank(heading: str, use: Use) -> int | None:
    """How well the heading fits the use, 0 being best."""
    # Entra heads its accountEnabled column "Block sign in", and the words are what people answer.
    if use is Use.ENABLED and rank(heading, Use.BLOCKED) is not None:
        return None
    for place, pattern in enumerate(_PATTERNS[use]):
        if any(re.fullmatch(pattern, spelling) for spelling in spellings(heading)):
            return place
    return None


@lru_cache(maxsize=4096)
def means(heading: str, *uses: Use) -> bool:
    return any(rank(heading, use) is not None for use in uses)


def is_login(heading: str) -> bool:
    return any(re.fullmatch(_LOGIN, spelling) for spelling in spellings(heading))


@lru_cache(maxsize=4096)
def is_personal(heading: str) -> bool:
    """Whether it announces anyone's name or e-mail address."""
    return means(heading, *PRIVATE) or any(map(_PERSONAL.fullmatch, spellings(heading)))


@lru_cache(maxsize=4096)
def is_secret(heading: str) -> bool:
    return any(map(_SECRET.search, spellings(heading)))
