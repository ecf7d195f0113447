"""The product as pip installs it, with only its declared dependencies. Nothing is downloaded."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from importlib.metadata import Distribution, distribution
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from support.helpers import random_scenario

ROOT = Path(__file__).parents[2]
PACKAGES = ["ridehail_env", "agents/ridehail_agents", "train/ridehail_train", "ridehail_cli"]
POSIX = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX links and permissions")


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def files_in(folder):
    return {file.relative_to(folder) for file in folder.rglob("*") if file.is_file()}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    copy = tmp_path_factory.mktemp("source")
    for package in PACKAGES:
        shutil.copytree(ROOT / package, copy / package, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    return copy


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    """Built from the source distribution, as a release is."""
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, source)
    return next(folder.glob("*.whl"))


def install(what, source, folder):
    """Install into `folder/site`, link the dependencies into `folder/needed`, and return how to run the command."""
    site, needed = folder / "site", folder / "needed"
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--no-compile", "--no-cache-dir"]
    run(sys.executable, "-m", "pip", "install", *offline, "--target", site, what)
    for package in PACKAGES:
        assert files_in(site / Path(package).name) == files_in(source / package)
    needed.mkdir()
    waiting, seen = [Distribution.at(next(site.glob("*.dist-info")))], set()
    while waiting:
        for requirement in map(Requirement, waiting.pop().requires or []):
            if requirement.name not in seen and (not requirement.marker or requirement.marker.evaluate({"extra": ""})):
                seen.add(requirement.name)
                waiting.append(found := distribution(requirement.name))
                for top in {line.split("/")[0].split(",")[0] for line in found.read_text("RECORD").splitlines()}:
                    if top != ".." and not (needed / top).is_symlink():
                        (needed / top).symlink_to(found.locate_file(top))
    assert not {"torch", "dask", "shapely"} & seen
    random_scenario(0).save(folder / "city")
    home = {"HOME": str(site), "PYTHONPATH": f"{site}{os.pathsep}{needed}", "PATH": os.environ["PATH"]}
    return [sys.executable, "-S", site / "bin" / "ridehail-env"], {"cwd": folder, "env": home}


def test_the_wheel_holds_every_data_file(wheel):
    packages = [ROOT / package for package in PACKAGES]
    data = {
        f"{package.name}/{file.as_posix()}": (package / file).read_bytes()
        for package in packages
        for file in files_in(package)
        if file.suffix != ".py" and "__pycache__" not in file.parts
    }
    assert {"new_york.json", "reference.json", "template.html", "py.typed"} <= {Path(name).name for name in data}
    with zipfile.ZipFile(wheel) as archive:
        assert {name: archive.read(name) for name in data} == data


@POSIX
def test_from_a_wheel_evaluate_runs_with_a_read_only_install_and_home(source, wheel, tmp_path):
    unprivileged = []
    if os.geteuid() == 0:
        unprivileged = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
        if not shutil.which("setpriv") or subprocess.run([*unprivileged, "true"], check=False).returncode:
            pytest.skip("root ignores permissions, and setpriv cannot change that here")
    command, options = install(wheel, source, tmp_path)
    site = tmp_path / "site"
    run("chmod", "-R", "a-w", site)
    try:
        assert subprocess.run([*unprivileged, "touch", site / "new"], capture_output=True, check=False).returncode
        flags = ["--scenario", "city", "--fleet", "8", "--agents", "gd", "--json", "runs.json"]
        run(*unprivileged, *command, "evaluate", *flags, **options)
    finally:
        run("chmod", "-R", "u+w", site)
    assert 0 < json.loads((tmp_path / "runs.json").read_text())["runs"][0]["share_of_optimum"] < 1


@POSIX
def test_from_a_git_url_evaluate_writes_its_report_and_help_loads_nothing_heavy(source, tmp_path):
    if not shutil.which("git"):
        pytest.skip("git is not on PATH")
    repository = shutil.copytree(source, tmp_path / "repository")
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    for step in (["init"], ["add", "."], [*author, "commit", "-m", "Copy"]):
        run("git", *step, cwd=repository)
    command, options = install(f"git+{repository.as_uri()}", source, tmp_path)
    options["env"]["NUMBA_DISABLE_JIT"] = "1"  # The wheel's test compiles.
    flags = ["--scenario", "city", "--fleet", "8", "--agents", "gd", "--no-optimum", "--report", "report.html"]
    assert "60 requests a day" in run(*command, "evaluate", *flags, **options).stdout
    assert "<h3>Ranking</h3>" in (tmp_path / "report.html").read_text("utf-8")

    options["env"]["PYTHONPROFILEIMPORTTIME"] = "1"
    for words in ([], ["evaluate"], ["animate"]):
        helped = run(*command, *words, "--help", **options)
        loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in helped.stderr.splitlines()}
        assert "Usage" in helped.stdout and "typer" in loaded and not loaded & {"numba", "torch", "pandas"}
