"""The manual's `python` and `sh` blocks run in an empty folder, its links lead somewhere, and its tables are current.

`console` blocks take long or need the reader's files, so only their flags are checked.
"""

import importlib
import re
import runpy
import shlex
import sys
import warnings
from pathlib import Path

import gymnasium
import pytest
import typer

from ridehail_cli.main import app, main
from ridehail_env.learning import RideHailOffersEnv, RideHailValuesEnvV1, RideHailVehiclesVectorEnv
from ridehail_env.tasks import TASKS

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
README = ROOT / "README.md"
PAGES = [README, *sorted(DOCS.rglob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="?([^"\s]+)"?)?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
# For each page whose blocks warn, a part of each warning's text.
EXPECTED_WARNINGS = {}


def name_of(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/")


def blocks(page, *languages):
    return [block for block in BLOCK.findall(page.read_text(encoding="utf-8")) if block[0] in languages]


def lines(code):
    return code.replace("\\\n", "").splitlines()


def single_spaced(text):
    return " ".join(text.split())


def run_blocks(page, monkeypatch):
    names = {"__name__": "manual"}
    for language, file, code in blocks(page, "python", "sh"):
        if file:
            Path(file).write_text(code, encoding="utf-8")
            importlib.invalidate_caches()
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            continue
        for line in lines(code):
            monkeypatch.setattr(sys, "argv", shlex.split(line, comments=True))
            assert sys.argv[0] == "ridehail-env", f"{line}: put other commands in a console block"
            with pytest.raises(SystemExit) as stop:
                main()
            assert stop.value.code == 0, line


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    """The working folder. Modules that a page writes there are forgotten afterwards."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield
    for file in tmp_path.glob("*.py"):
        sys.modules.pop(file.stem, None)


@pytest.fixture
def generator(monkeypatch):
    """The names of the script that writes the generated tables."""
    monkeypatch.syspath_prepend(DOCS / "generate")
    return runpy.run_path(str(DOCS / "generate" / "__main__.py"))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python", "sh")], ids=name_of)
def test_a_pages_blocks_run_in_order(page, empty_folder, monkeypatch, capsys):
    """They warn only as expected, and a tutorial's commands print the figures that it shows."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run_blocks(page, monkeypatch)
    raised = {str(warning.message) for warning in caught}
    expected = EXPECTED_WARNINGS.get(name_of(page), [])
    assert [text for text in raised if not any(part in text for part in expected)] == []
    assert [part for part in expected if not any(part in text for text in raised)] == []

    if page.parent.name == "tutorials":
        printed = single_spaced(capsys.readouterr().out)
        shown = [line for *_, text in blocks(page, "text") for line in lines(text) if re.search(r"\d\d[.,%]|,\d", line)]
        assert shown
        assert [line for line in shown if single_spaced(line) not in printed] == []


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


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_files_and_headings(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", BLOCK.sub("", page.read_text(encoding="utf-8"))):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", text).lower().replace(" ", "-") for text in headings], link


def test_the_readme_and_the_sites_menu_list_every_page():
    pages = {name_of(page) for page in PAGES if page != README}
    assert set(re.findall(r"\]\(docs/([\w/-]+\.md)", README.read_text(encoding="utf-8"))) == pages
    menu = (ROOT / "mkdocs.yml").read_text(encoding="utf-8").split("nav:")[1]
    assert set(re.findall(r"[\w/-]+\.md", menu)) == pages | {"index.md"}


def test_the_generated_tables_are_current(generator):
    texts = {name_of(page): page.read_text(encoding="utf-8") for page in PAGES}
    outdated = [name for name, text in texts.items() if generator["refreshed"](text) != text]
    assert outdated == [], "Run: python docs/generate"
    used = [part[2] for text in texts.values() for part in generator["PART"].finditer(text)]
    assert sorted(used) == sorted(generator["WRITERS"])


def test_a_key_without_a_meaning_stops_the_generator(generator, monkeypatch):
    monkeypatch.delitem(generator["env_tables"].env_keys.STREET_INFO, "gave_up")
    with pytest.raises(ValueError, match="gave_up"):
        generator["WRITERS"]["street info"]()


def test_the_readme_has_scores_for_every_task():
    headings = re.findall(r"^\| (?:In zones|On streets) .*", README.read_text(encoding="utf-8"), re.MULTILINE)
    assert sorted(re.findall(r"`(\w+)`", "".join(headings))) == sorted(TASKS)


def undescribed(names, *pages):
    """The names that none of the pages has as code."""
    text = "".join((DOCS / page).read_text(encoding="utf-8") for page in pages)
    return [name for name in names if f"`{name}`" not in text and f'["{name}"]' not in text]


def test_the_reference_lists_every_env_id():
    ids = [name for name in gymnasium.registry if name.startswith("RideHail")]
    assert ids
    assert undescribed(ids, "reference/envs.md") == []


@pytest.mark.parametrize(
    ("make", "streets", "options", "page"),
    [
        (RideHailOffersEnv, True, {}, "street-learners.md"),
        (RideHailVehiclesVectorEnv, True, {}, "vehicle-agents.md"),
        (RideHailValuesEnvV1, False, {"graph": True}, "vector-envs.md"),
    ],
)
def test_every_key_of_a_learners_env_is_described(make, streets, options, page, generator):
    """The keys of `info` that it shares with its world's own env stand in the reference."""
    tables = generator["env_tables"]
    env = make(tables.small_city(streets=streets), tables.VEHICLES, **tables.every_rule(streets=streets), **options)
    obs, first_info = env.reset(seed=0)
    action = env.action_space.sample()
    info = env.step(action)[-1]
    assert undescribed([*obs, *(action if isinstance(action, dict) else [])], page) == []
    keys = [key for key in [*first_info, *info] if not key.startswith("_")]  # Vector envs add masks like `_day`.
    assert undescribed(keys, page, "reference/envs.md") == []
