"""Tables and figures for LaTeX. Tables need the booktabs package, and floats also graphicx.

`tabulars` fits any table to the page of the `article` class. Headings and long labels are broken
into lines. What is still too wide or too long becomes several `tabular`s, each with the labels and
headings.

The widths of the text are estimated here, although LaTeX could measure them. A table must compile
in a paper's existing preamble, which need only have booktabs. `longtable` and `adjustbox` would
each need another line there, and `longtable` fails in a paper of two columns. Shrinking a table of
twenty columns to the page would also make it too small to read.
"""

import re
import textwrap
import unicodedata
from collections.abc import Collection, Iterator, Sequence

_PAGE_POINTS = 345  # the text's width at 10pt, which is the narrowest
_PAGE_LINES = 50
_LABEL_POINTS = 170  # the most that labels take from the figures
_SHORT_POINTS = 25  # a heading such as "S +P" stays on one line
_GAP_POINTS = 8  # between columns
_FONT = r"\fontsize{8}{10}\selectfont"
# Widths in that font, rounded up.
_POINTS = {
    **dict.fromkeys(" .,:;'!|ijlf[]", 2.9), **dict.fromkeys("()trs-I", 3.5),
    **dict.fromkeys("0123456789acegoz/*–†", 4.3), **dict.fromkeys("bdhknpquvxy", 4.8),
    **dict.fromkeys("MW→—", 8.8),
}  # fmt: skip
_OTHER_POINTS = 7.1
_MINUS = re.compile(r"(?<![\w-])-(?=\d)")


def _greek_name(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")  # Unicode's spelling
    return name.title() if letter.isupper() else name.lower()


_ESCAPES = {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}",
    "*": "{*}", "≤": r"$\leq$", "≥": r"$\geq$", "→": r"$\rightarrow$",
    "±": r"$\pm$", "†": r"$\dagger$", "−": "$-$", "–": "--", "\n": " ",
    "‡": r"$\ddagger$", "↑": r"$\uparrow$", "↓": r"$\downarrow$", "·": r"$\cdot$",
    "§": r"\S{}", "µ": r"$\mu$",
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: rf"$\{_greek_name(char)}$" for char in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"},
}  # fmt: skip

# What pdflatex prints without any package: ASCII, these, and Latin letters with those accents.
_PRINTABLE = "ßøØłŁæÆœŒı‘’“”—…°×©®™¹²³"
_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_LAST_ACCENTED = "ž"

Lines = list[str]  # of one cell


def tabulars(
    title: str,
    cells: Sequence[Sequence[str]],
    labels: int,
    notes: Sequence[str],
    together: int,
    bold: Collection[tuple[int, int]],
) -> str:
    """LaTeX for rows of text, the headings first. The arguments are as in a `Table`."""
    columns = _broken(list(zip(*cells, strict=True)), labels)
    parts = []
    for group in _column_groups([_column_width(column) for column in columns], labels, together):
        heading, *rows = zip(*(columns[i] for i in group), strict=True)
        sides = "".join("l" if i < labels else "r" for i in group)
        lines = [
            _row(row, sides, "t", [(number, i) in bold for i in group])
            for number, row in enumerate(rows)
        ]
        parts += [
            f"\\noindent\\begin{{tabular}}{{@{{}}{sides}@{{}}}}\n\\toprule\n"
            f"{_row(heading, sides, 'b')}\\midrule\n"
            f"{''.join(lines[number] for number in page)}\\bottomrule\n\\end{{tabular}}\n"
            for page in _pages(rows, _PAGE_LINES - max(map(len, heading)))
        ]
    parts += [f"\\noindent {escape(note)}\n" for note in notes]
    start = f"{{{_FONT}\\setlength{{\\tabcolsep}}{{{_GAP_POINTS // 2}pt}}\\raggedright"
    body = "\\par\\medskip\n".join(parts)
    return f"% {' '.join(title.split())}\n{start}\n{body}\\par}}\n"


def float_table(
    caption: str,
    label: str,
    spans: Sequence[tuple[str, int]],
    cells: Sequence[Sequence[str]],
    labels: int,
    bold: Collection[tuple[int, int]],
) -> str:
    """A table across both columns of a paper. It shrinks to the page's width if it has to."""
    sides = "l" * labels + "r" * (len(cells[0]) - labels)
    groups, rules, first = [], "", 1
    for name, width in spans:
        groups.append(rf"\multicolumn{{{width}}}{{c}}{{{escape(name)}}}")
        rules += rf"\cmidrule(lr){{{first}-{first + width - 1}}}" if name else ""
        first += width
    heading, *rows = (
        _row([[cell] for cell in row], sides, "t", [(number, i) in bold for i in range(len(row))])
        for number, row in enumerate(cells, -1)
    )
    above = f"{' & '.join(groups)} \\\\\n{rules}\n" if groups else ""
    return (
        f"\\begin{{table*}}[t]\n\\caption{{{escape(caption)}}}\n\\label{{tab:{label}}}\n"
        "\\centering\\footnotesize\\setlength{\\tabcolsep}{3pt}\\smallskip\n"
        "\\resizebox{\\ifdim\\width>\\linewidth\\linewidth\\else\\width\\fi}{!}{%\n"
        f"\\begin{{tabular}}{{@{{}}{sides}@{{}}}}\n\\toprule\n{above}{heading}\\midrule\n"
        f"{''.join(rows)}\\bottomrule\n\\end{{tabular}}}}\n\\end{{table*}}\n"
    )


def float_figure(caption: str, label: str, file: str, is_wide: bool) -> str:
    """A figure in one column of a paper, or across both."""
    kind = "figure*" if is_wide else "figure"
    return (
        f"\\begin{{{kind}}}[t]\n\\centering\n\\includegraphics[width=\\linewidth]{{{file}}}\n"
        f"\\caption{{{escape(caption)}}}\n\\label{{fig:{label}}}\n\\end{{{kind}}}\n"
    )


def _broken(columns: Sequence[Sequence[str]], labels: int) -> list[list[Lines]]:
    """Each cell as lines. A heading is no wider than its cells, if its words allow."""
    needs = []
    for heading, *cells in columns:
        words = heading.split() if _width(heading) > _SHORT_POINTS else [heading]
        needs.append(max(map(_width, [*words, *cells]), default=0))
    room: float = (_LABEL_POINTS if labels < len(columns) else _PAGE_POINTS) - _GAP_POINTS * labels
    for done, i in enumerate(sorted(range(labels), key=needs.__getitem__)):
        needs[i] = min(needs[i], room / (labels - done))  # the narrow ones leave the rest more
        room -= needs[i]
    needs[labels:] = [min(need, _PAGE_POINTS - _LABEL_POINTS) for need in needs[labels:]]
    pairs = zip(columns, needs, strict=True)
    return [[_lines(cell, need) for cell in column] for column, need in pairs]


def _lines(text: str, points: float) -> Lines:
    lines, characters = [text], len(text)
    while max(map(_width, lines)) > points and characters > 1:
        characters -= 1
        whole_words = all(_width(word) <= points for word in text.split())
        lines = textwrap.wrap(text, characters, break_long_words=not whole_words) or [""]
    return lines


def _column_groups(widths: Sequence[float], labels: int, together: int) -> list[list[int]]:
    """The fewest groups of columns that fit, about equally wide. Each begins with the labels."""

    def filled(room: float) -> list[list[int]]:
        groups: list[list[int]] = [[]]
        for start in range(labels, len(widths), together):
            more = range(start, start + together)
            if groups[-1] and sum(widths[k] + _GAP_POINTS for k in (*groups[-1], *more)) > room:
                groups.append([])
            groups[-1] += more
        return groups

    room = _PAGE_POINTS + _GAP_POINTS - sum(width + _GAP_POINTS for width in widths[:labels])
    fewest = len(filled(room))
    while room > 0 and len(filled(room - 1)) == fewest:
        room -= 1
    return [[*range(labels), *group] for group in filled(room)]


def _pages(rows: Sequence[Sequence[Lines]], lines: int) -> Iterator[list[int]]:
    """Yield the numbers of the rows on each page."""
    page, used = list[int](), 0
    for number, row in enumerate(rows):
        height = max(map(len, row))
        if page and used + height > lines:
            yield page
            page, used = [], 0
        page.append(number)
        used += height
    yield page


def _row(cells: Sequence[Lines], sides: str, anchor: str, bold: Sequence[bool] = ()) -> str:
    def stacked(lines: Lines, side: str) -> str:
        text = r" \\ ".join(map(escape, lines))
        if len(lines) == 1:
            return text
        return f"\\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}{text}\\end{{tabular}}"

    texts = list(map(stacked, cells, sides))
    for i in (i for i, is_bold in enumerate(bold) if is_bold):
        texts[i] = rf"{{\fontseries{{b}}\selectfont {texts[i]}}}"  # no wider than plain text
    return " & ".join(texts) + " \\\\\n"


def _column_width(column: Sequence[Lines]) -> float:
    return max(_width(line) for lines in column for line in lines)


def _width(text: str) -> float:
    return sum(_POINTS.get(char, _OTHER_POINTS) for char in _MINUS.sub("−", text))


def escape(text: str) -> str:
    """Write any text so that LaTeX prints it as it is."""
    escaped = "".join(_ESCAPES.get(char, char) for char in _MINUS.sub("−", text))
    return re.sub(r'"([^"]*)"', r"``\1''", escaped)


def unprintable(text: str) -> list[str]:
    """Return the distinct characters at which pdflatex would stop, even after `escape`."""
    found = []
    for char in dict.fromkeys(text):
        letter, *accents = list(unicodedata.normalize("NFD", char))
        is_latin = letter.isascii() and char <= _LAST_ACCENTED and set(accents) <= set(_ACCENTS)
        if not (is_latin or char in _PRINTABLE or char in _ESCAPES):
            found.append(char)
    return found


def stand_ins(text: str) -> str:
    """Return lines for a preamble, with which pdflatex prints a code for each such character."""
    codes = [f"{ord(char):04X}" for char in unprintable(text)]
    if not codes:
        return ""
    lines = [
        "% pdflatex cannot print some characters of the names, so it shows their codes. To print",
        "% them, use xelatex, with a font that has them.",
        r"\ifdefined\DeclareUnicodeCharacter",
        *(rf"\DeclareUnicodeCharacter{{{code}}}{{{{[}}U+{code}{{]}}}}" for code in codes),
        r"\fi",
    ]
    return "\n".join([*lines, ""])
