"""The manual's `python` and `sh` blocks run in an empty folder, its links lead somewhere, and its scores are ours.

`console` blocks take long or need the reader's files, so only their flags are checked.
"""

import json
import re
import shlex
import sys
from pathlib import Path

import pytest
import typer

from ridehail_agents.evaluation.benchmark import reference
from ridehail_agents.evaluation.benchmark.scale import Scale
from ridehail_cli.main import app, main
from ridehail_env.tasks import TASKS, task

ROOT = Path(__file__).parents[2]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="?([^"\s]+)"?)?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def blocks(page, *languages):
    return [block for block in BLOCK.findall(page.read_text(encoding="utf-8")) if block[0] in languages]


def lines(code):
    return code.replace("\\\n", "").splitlines()


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python", "sh")], ids=lambda page: page.name)
def test_a_pages_blocks_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    names = {"__name__": "manual"}
    for language, file, code in blocks(page, "python", "sh"):
        if file:
            Path(file).write_text(code, encoding="utf-8")
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            continue
        for line in lines(code):
            monkeypatch.setattr(sys, "argv", shlex.split(line, comments=True))
            assert sys.argv[0] == "ridehail-env", f"{line}: put other commands in a console block"
            with pytest.raises(SystemExit) as stop:
                main()
            assert stop.value.code == 0, line


def test_console_blocks_name_real_commands_flags_and_scripts():
    commands = typer.main.get_command(app).commands
    typed = [line for page in PAGES for *_, code in blocks(page, "console") for line in lines(code)]
    ours = [found for line in typed for found in re.findall(r"^\$ .*?ridehail-env (\S+)([^#;]*)", line)]
    scripts = re.findall(r"^\$ python (\S+\.py)", "\n".join(typed), re.MULTILINE)
    assert ours and scripts
    for name, rest in ours:
        known = {flag for option in commands[name].params for flag in (*option.opts, *option.secondary_opts)}
        assert set(re.findall(r" (--[\w-]+)", rest)) <= known, name + rest
    assert [script for script in scripts if not (ROOT / script).is_file()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", BLOCK.sub("", page.read_text(encoding="utf-8"))):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", text).lower().replace(" ", "-") for text in headings], link


def test_the_readmes_scores_are_the_reference_scores():
    """A cell has a number exactly where there is a reference."""
    stored, shown, due = json.loads(reference.FILE.read_bytes()), {}, {}
    section = README.read_text(encoding="utf-8").split("## Scores")[1].split("\n## ")[0]
    for table in re.findall(r"(?:^\|.*\n)+", section, re.MULTILINE):
        head, _, *rows = (line.strip("|").split("|") for line in table.splitlines())
        for label, *cells in rows:
            for column, cell in zip(head[1:], cells, strict=True):
                agent, name = label.split("`")[1], column.strip(" `")
                entry = stored[task(name).id]
                if re.search(r"\d", cell):
                    shown[agent, name] = int(cell)
                if rewards := entry["rewards"].get(agent):
                    due[agent, name] = round(Scale(**entry["scale"]).score(rewards)["score"])
    assert shown == due
    assert {name for _, name in shown} == {task(name).name for name in TASKS}
