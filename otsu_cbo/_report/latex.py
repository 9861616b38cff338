"""The PSNR table as LaTeX that compiles with pdflatex and booktabs alone."""

import unicodedata
from collections.abc import Sequence
from typing import IO

from .data_files import Row, row_title
from .text import METHOD_TITLES, fixed

_ESCAPES = str.maketrans(
    {char: "\\" + char for char in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    # Braces keep a leading [ or * from being read as an argument of the row break before it.
    | {"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}", "-": "-{}"}
)
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)
_LETTERS = {"ß": "ss", "æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L"}
_SYMBOLS = {"°": r"^\circ", "±": r"\pm", "\N{MULTIPLICATION SIGN}": r"\times", "\N{MICRO SIGN}": r"\mu"}
_GREEK_CAPITALS = ("gamma", "delta", "theta", "lambda", "xi", "pi", "sigma", "upsilon", "phi", "psi", "omega")


def _escaped(text: str) -> str:
    return "".join(
        char.translate(_ESCAPES) if char.isascii() else _spelled(char) for char in unicodedata.normalize("NFC", text)
    )


def _spelled(char: str) -> str:
    """What the standard fonts lack is given by its code point, so that two names never look the same."""
    base, *marks = list(unicodedata.normalize("NFD", char))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    if char in _LETTERS:
        return f"{{\\{_LETTERS[char]}}}"
    if char in _SYMBOLS:
        return f"${_SYMBOLS[char]}$"
    match unicodedata.name(char, "").lower().replace("lamda", "lambda").split():
        case ["greek", "small", "letter", name] if "\N{GREEK SMALL LETTER ALPHA}" <= char <= "ω":
            return "$o$" if name == "omicron" else f"$\\{name}$"
        case ["greek", "capital", "letter", name] if name in _GREEK_CAPITALS:
            return f"$\\{name.capitalize()}$"
    return f"{{[}}U+{ord(char):04X}{{]}}"


def write_latex(rows: Sequence[Row], file: IO[bytes]) -> None:
    done = [row for row in rows if not row["error"]]
    methods = list(dict.fromkeys(row["method"] for row in done))
    lines: dict[tuple[str, str], dict[str, str]] = {}
    for row in done:
        cell = fixed(row["psnr_mean"]).replace("inf", r"$\infty$") + f" ({row['levels']})" * (not row["goal"].isdigit())
        lines.setdefault((row_title(row), row["goal"]), {})[row["method"]] = cell
    body = [[_escaped(name), goal, *(psnrs[method] for method in methods)] for (name, goal), psnrs in lines.items()]
    text = [
        r"% Mean PSNR in dB; under a PSNR target, the levels needed follow in brackets. Needs \usepackage{booktabs}.",
        rf"\begin{{tabular}}{{lr{'r' * len(methods)}}}",
        r"\toprule",
        " & ".join(["Image", "Levels", *(METHOD_TITLES[method] for method in methods)]) + r" \\",
        r"\midrule",
        *(" & ".join(cells) + r" \\" for cells in body),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    file.write("\n".join(text).encode() + b"\n")
