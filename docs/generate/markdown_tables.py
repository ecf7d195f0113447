"""Tables that read the same on GitHub and in the site."""

from collections.abc import Iterable, Sequence


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], *, numbers: bool = False) -> str:
    """With `numbers`, every column but the first is aligned to the right."""
    rule = "|---|" + ("--:|" if numbers else "---|") * (len(headings) - 1)
    return "\n".join([_line(headings), rule, *map(_line, rows)])


def code(text: object) -> str:
    """Text as code. A bar would end the cell, so the choices in `a|b` are parted by a slash."""
    return " / ".join(f"`{choice}`" for choice in str(text).split("|"))


def _line(cells: Sequence[str]) -> str:
    return "| " + " | ".join(cell.replace("|", "&#124;") for cell in cells) + " |"
