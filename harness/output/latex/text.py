"""Any text as LaTeX that pdflatex takes, and how wide it is in Computer Modern."""

import functools
import re
import unicodedata

from ..formatting import Bold

_MATHS = {
    "±": r"\pm",
    "−": "-",
    "×": r"\times",
    "≤": r"\leq",
    "≥": r"\geq",
    "≈": r"\approx",
    "·": r"\cdot",
    "√": r"\surd",
}
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi "
    "omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_SPECIAL = {
    **{each: rf"\{each}" for each in "&%$#_{}"},
    **{each: f"${command}$" for each, command in _MATHS.items()},
    **{each: f"$\\{name}$" for each, name in zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", _GREEK.split(), strict=True)},
    **{each: f"$_{digit}$" for digit, each in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{each: f"$^{digit}$" for digit, each in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{each: f"\\{name}{{}}" for each, name in zip("ßøØæÆłŁ…", "ss o O ae AE l L dots".split(), strict=True)},  # noqa: SIM905
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "†": r"$^\dagger$",
    "‡": r"$^\ddagger$",
    "–": "--",
    "—": "---",
    "‘": "`",
    "’": "'",
    "“": "``",
    "”": "''",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))

# In ems, each at least the widest of its kind. Any other character counts as 1.
_WIDTHS = {
    each: width
    for characters, width in {
        "il.,:;[]!'`": 0.28,
        " fj-|": 0.34,
        "rst()I_": 0.40,
        "cez": 0.45,
        '0123456789ag/*$?"~^–†‡': 0.50,
        "bdhknopquvxyJSρ\\{}": 0.56,
        "wBCEFLPTZσ": 0.73,
        "ADGHKNOQRUVXY=+<>&@±": 0.79,
        "m%#": 0.84,
    }.items()
    for each in characters
} | {"W": 1.03}
_BOLD = 1.16


def latex_text(text: str) -> str:
    runs = re.split(r"(?<=[-–—])(?=[-–—])", _spelt_out(text))  # dashes would run together
    plain = "{}".join("".join(_SPECIAL.get(each) or _letter(each) for each in run) for run in runs)
    plain = re.sub(r"(^|(?<=\{\[\})|(?<=\d, ))-(?=\d)", "$-$", plain)
    if marked := re.fullmatch(r"[-\d.e+]+([†‡])", text):  # so that the decimals stay in line
        plain = plain.removesuffix(_SPECIAL[marked[1]]) + rf"\rlap{{{_SPECIAL[marked[1]]}}}"
    return rf"\textbf{{{plain}}}" if isinstance(text, Bold) else plain


def with_symbols(latex: str) -> str:
    """The usual letters for sizes and levels in italics, where they stand alone or before a value."""
    return re.sub(r"(?<!\S)([npkq])(?= = |$)", r"$\1$", latex)


@functools.lru_cache(maxsize=50_000, typed=True)
def width_of(text: str) -> float:
    """In ems."""
    ems = sum(_WIDTHS.get(each, 1.0) for each in _spelt_out(text)) + 0.45 * text.startswith("-")
    return (ems + 0.12 * len(re.findall(r"[.,:;?!] ", text))) * (_BOLD if isinstance(text, Bold) else 1)


def lines_of(text: str, ems: float) -> list[str]:
    """Broken after spaces and punctuation, and elsewhere only if it must be."""
    if width_of(text) <= ems:
        return [text]
    kind, lines = type(text), [""]
    for piece in re.findall(r"[^ :/+_-]*[ :/+_-]*", _spelt_out(text)):
        for part in [piece] if width_of(kind(piece)) <= ems else piece:
            lines += [""] * bool(lines[-1] and width_of(kind(lines[-1] + part)) > ems)
            lines[-1] += part
    return [kind(line.strip()) for line in lines if line.strip()]


def _spelt_out(text: str) -> str:
    """On one line, with the code point of any character that pdflatex has no glyph for."""
    text = " ".join(text.split())
    if text.isascii() and text.isprintable():
        return text
    known = unicodedata.normalize("NFC", text)
    return "".join(each if each in _SPECIAL or _letter(each) else f"(U+{ord(each):04X})" for each in known)


def _letter(character: str) -> str:
    base, *marks = list(unicodedata.normalize("NFD", character))
    if not (base.isascii() and base.isprintable()) or marks[1:] or (marks and marks[0] not in _ACCENTS):
        return ""
    return f"\\{_ACCENTS[marks[0]]}{{{base}}}" if marks else character
