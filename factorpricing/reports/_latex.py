"""Text that is safe in LaTeX, with no packages."""

import re
import unicodedata

_LATEX = {
    **{character: "\\" + character for character in "#$%&_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # They would be options of \\.
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\texttt{\char18}",
    "\N{MULTIPLICATION SIGN}": r"$\times$",
    "\N{MINUS SIGN}": "$-$",
}
for _code in [*range(0x3B1, 0x3CA), *map(ord, "ΓΔΘΛΞΠΣΦΨΩ")]:
    _name = unicodedata.name(chr(_code)).split()[-1].replace("LAMDA", "LAMBDA")
    if _name != "OMICRON":
        _LATEX[chr(_code)] = f"$\\{_name.title() if chr(_code).isupper() else _name.lower()}$"
_TYPESET = "ßæÆøØœŒłŁ£€§°±²³·\N{EN DASH}\N{EM DASH}"


def latex_text(text: str) -> str:
    """Escape text. A character that plain pdflatex cannot set is shown by its code point."""

    def escape(character: str) -> str:
        base, *accents = list(unicodedata.normalize("NFD", character))
        known = (
            ord(character) < 0x180
            and base.isascii()
            and base.isprintable()
            and "\u0328" not in accents
        )
        fallback = character if known or character in _TYPESET else f"(U+{ord(character):04X})"
        return _LATEX.get(character, fallback)

    escaped = "".join(map(escape, " ".join(unicodedata.normalize("NFC", text).split())))
    return re.sub(r"([-'])(?=\1)", r"\1{}", escaped)
