"""Rewrite the parts of the manual that come from the code: `python docs/generate`.

Each part stands between `<!-- generated: NAME -->` and `<!-- end -->`. The text around it is written by hand.
With `--check`, nothing is written, and the exit status says whether every part is current.
"""

import argparse
import re
import sys
from pathlib import Path

import command_tables
import env_tables
import score_tables

ROOT = Path(__file__).parents[2]
PART = re.compile(r"(<!-- generated: ([\w -]+) -->\n).*?(<!-- end -->)", re.DOTALL)
WRITERS = {**command_tables.WRITERS, **env_tables.WRITERS, **score_tables.WRITERS}


def refreshed(text: str) -> str:
    """A page, with its generated parts written anew."""
    return PART.sub(lambda part: f"{part[1]}\n{WRITERS[part[2]]()}\n\n{part[3]}", text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true")
    only_check = parser.parse_args().check
    outdated = []
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]:
        old = page.read_text(encoding="utf-8")
        new = refreshed(old)
        if new != old:
            outdated.append(page.relative_to(ROOT).as_posix())
            if not only_check:
                page.write_text(new, encoding="utf-8", newline="\n")
    if only_check and outdated:
        sys.exit(f"Out of date: {', '.join(outdated)}. Run: python docs/generate")
    print(f"Rewrote {', '.join(outdated)}." if outdated else "The manual is current.")


if __name__ == "__main__":
    main()
