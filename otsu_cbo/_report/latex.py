"""The tables of scores as LaTeX that compiles with pdflatex and booktabs alone."""

import math
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import IO

from .._thresholds.criteria import traits_of
from .data_files import Row, row_title
from .methods import method_title
from .text import fixed, p_value

_DIGITS = {"psnr": 2, "ssim": 4, "fsim": 4, "criterion": 4}
_Best = Callable[[Iterable[float]], float]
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


def write_latex(settings: Row, rows: Sequence[Row], tests: Sequence[Row], file: IO[bytes]) -> None:
    """The PSNR table. FSIM brings its own and SSIM's, and a study's ``tests`` the criterion's and the mean ranks."""
    lines: dict[tuple[str, str], dict[str, Row]] = {}
    for row in rows:
        if not row["error"]:
            lines.setdefault((row_title(row), row["goal"]), {})[row["method"]] = row
    methods = list(next(iter(lines.values()), ()))
    text = [
        r"% Needs \usepackage{booktabs}. A cell is the mean over the runs, with their standard deviation.",
        "% The best of the methods that search is bold. Under a PSNR target, the levels needed follow in brackets.",
        f"% Criterion: {settings['criterion']}. Polish: {'yes' if settings['polish'] else 'no'}.",
        *_scores(lines, methods, "psnr", "PSNR in dB. Otsu's exact optimum is the ceiling, rounding aside."),
    ]
    if any(row["fsim"] is not None for row in rows):
        text += [*_scores(lines, methods, "ssim", "SSIM"), *_scores(lines, methods, "fsim", "FSIM")]
    criterion = traits_of(settings["criterion"])
    if tests and not criterion.gap_in_db:
        text += _scores(lines, methods, "criterion", "The criterion.", min if criterion.lower_is_better else max)
    if tests:
        text += _ranks(tests, methods)
    file.write("\n".join(text).encode() + b"\n")


def _scores(
    lines: Mapping[tuple[str, str], dict[str, Row]], methods: list[str], score: str, remark: str, best: _Best = max
) -> list[str]:
    head = ["Image", "Levels", *map(_heading, methods)]
    body = [[_escaped(name), goal, *_cells(line, score, best)] for (name, goal), line in lines.items()]
    if score == "psnr" and not all(map(_has_ceiling, lines.values())):
        head.append("Exact ceiling")
        for cells, line in zip(body, lines.values(), strict=True):
            cells.append(_number(max(row["psnr_ceiling"] for row in line.values()), _DIGITS[score]))
    return _tabular(remark, head, body)


def _has_ceiling(line: Mapping[str, Row]) -> bool:
    """Whether the method exact shows it already, as it does under Otsu's criterion."""
    return "exact" in line and fixed(line["exact"]["psnr"]) == fixed(line["exact"]["psnr_ceiling"])


def _cells(line: Mapping[str, Row], score: str, best: _Best) -> list[str]:
    """Means that print alike are bold alike."""
    digits = _DIGITS[score]
    means = {method: row[f"{score}_mean"] for method, row in line.items()}
    rivals = {method: round(mean, digits) for method, mean in means.items() if method != "exact" and mean is not None}
    cells = []
    for method, row in line.items():
        cell = _number(means[method], digits)
        if len(rivals) > 1 and row["goal"].isdigit() and rivals.get(method) == best(rivals.values()):
            cell = rf"\textbf{{{cell}}}"
        if row["runs"] > 1 and means[method] not in (None, math.inf):
            cell += rf" $\pm$ {_number(row[f'{score}_std'], digits)}"
        cells.append(cell if row["goal"].isdigit() else f"{cell} ({row['levels']})")
    return cells


def _ranks(tests: Sequence[Row], methods: list[str]) -> list[str]:
    body = []
    for test in tests:
        friedman = test["friedman"]
        ranks = (fixed(friedman["mean_ranks"][method]) for method in methods)
        body.append([str(test["levels"]), *ranks, _with_powers(p_value(friedman["p_value"]))])
    return _tabular("Friedman's mean ranks; 1 is the best.", ["Levels", *map(_heading, methods), "$p$"], body)


def _with_powers(number: str) -> str:
    digits, _, exponent = number.partition("e")
    return rf"${digits} \times 10^{{{int(exponent)}}}$" if exponent else number


def _heading(method: str) -> str:
    title = method_title(method)
    return _escaped(title) if title == method else title


def _number(value: float | None, digits: int) -> str:
    return fixed(value, digits).replace("inf", r"$\infty$")


def _tabular(remark: str, head: Sequence[str], body: Sequence[Sequence[str]]) -> list[str]:
    return [
        "",
        f"% {remark}",
        rf"\begin{{tabular}}{{l{'r' * (len(head) - 1)}}}",
        r"\toprule",
        " & ".join(head) + r" \\",
        r"\midrule",
        *(" & ".join(cells) + r" \\" for cells in body),
        r"\bottomrule",
        r"\end{tabular}",
    ]
