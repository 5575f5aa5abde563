"""The shape of the project: which way imports run, and what a wheel holds."""

import ast
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import pytest
from support.paths import ROOT

MAY_IMPORT = {
    "cli": {"engine", "db", "stats", "core"},
    "engine": {"db", "stats", "core"},
    "db": {"core"},
    "stats": {"core"},
    "core": set(),
}


def imports(path):
    """Each imported module's full name, and whether the import is relative."""
    package = ".".join(["salign", *path.relative_to(ROOT).parent.parts])
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from ((alias.name, False) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from ((f"{module}.{alias.name}", node.level > 0) for alias in node.names)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_are_relative_and_run_one_way(layer):
    own = [
        (str(path), name, relative)
        for path in (ROOT / layer).rglob("*.py")
        for name, relative in imports(path)
        if name.startswith("salign.")
    ]
    allowed = MAY_IMPORT[layer] | {layer}
    assert own
    assert [(path, name) for path, name, relative in own if not relative or name.split(".")[1] not in allowed] == []


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_files_and_folders_import_each_other_in_no_circle(layer):
    """Within each folder, a subfolder counts as one. Imports inside functions and under TYPE_CHECKING count too."""
    modules = {("salign", *path.relative_to(ROOT).with_suffix("").parts): path for path in (ROOT / layer).rglob("*.py")}
    graph = TopologicalSorter()
    for module, path in modules.items():
        for name, _ in imports(path):
            parts = tuple(name.split("."))
            for used in {parts, parts[:-1]} & modules.keys():
                shared = next(depth for depth, part in enumerate(module) if part != used[depth])
                graph.add(".".join(module[: shared + 1]), ".".join(used[: shared + 1]))
    assert list(graph.static_order())  # a CycleError lists the circle


def anchors(page):
    """Of its headings, as GitHub spells them."""
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_in_the_manual_lead_somewhere():
    pages = [*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md"), *(ROOT / "bench").glob("*.md")]
    links = [(page, *link) for page in pages for link in re.findall(r"\]\(([^):#]*)(?:#([^)]+))?\)", page.read_text())]
    assert links
    broken = []
    for page, path, anchor in links:
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []


def test_the_index_lists_every_page():
    docs = ROOT / "docs"
    listed = {docs / link for link in re.findall(r"\]\(([^)#]+)", (docs / "README.md").read_text())}
    assert set(docs.rglob("*.md")) - listed == {docs / "README.md"}


def test_the_benchmark_scripts_import():
    """Some use the engine's insides, and nothing else would notice a renaming."""
    names = [path.stem for path in (ROOT / "bench").glob("*.py")]
    assert names
    subprocess.run([sys.executable, "-c", f"import {', '.join(names)}"], cwd=ROOT / "bench", check=True)


def test_what_is_imported_is_what_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [name for extra, names in project["optional-dependencies"].items() if extra != "dev" for name in names]
    declared = {re.match(r"[\w.-]+", requirement)[0] for requirement in project["dependencies"] + extras}
    modules = {
        name.split(".")[0] for layer in MAY_IMPORT for path in (ROOT / layer).rglob("*.py") for name, _ in imports(path)
    }
    modules -= {"salign", "compression", *sys.stdlib_module_names}  # compression is standard from Python 3.14
    distributions = {"Bio": "biopython", "backports": "backports.zstd", "zlib_ng": "zlib-ng"}
    assert {distributions.get(module, module) for module in modules} == declared


def test_the_wheel_holds_every_file_and_nothing_else(tmp_path):
    for layer in MAY_IMPORT:
        shutil.copytree(ROOT / layer, tmp_path / layer, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    for name in ("__init__.py", "py.typed"):
        shutil.copy(ROOT / name, tmp_path)
    wanted = {f"salign/{path.relative_to(tmp_path)}" for path in tmp_path.rglob("*") if path.is_file()}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    (wheel,) = (tmp_path / "dist").iterdir()
    names = zipfile.ZipFile(wheel).namelist()
    assert wheel.name.endswith("py3-none-any.whl")
    assert {name for name in names if ".dist-info/" not in name} == wanted
    assert any(name.endswith("/LICENSE") for name in names)
