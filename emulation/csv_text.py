"""Keeps a user's text from being run as a formula when a spreadsheet opens a CSV file."""

import re

# Leading apostrophes count, so that the escape can be undone exactly.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@])")


def csv_text(value: str) -> str:
    """The value, with an apostrophe in front if a spreadsheet would take it for a formula."""
    return f"'{value}" if _FORMULA.match(value) else value


def csv_original(cell: str) -> str:
    """The inverse of `csv_text`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
