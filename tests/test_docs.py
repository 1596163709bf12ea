"""The manual's examples, run in the order in which a reader meets them."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```", re.M | re.S)
ALL_PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PAGES = [
    page
    for page in ALL_PAGES
    if re.search(r"^```(python|sh)\b", page.read_text(encoding="utf-8"), re.M)
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, cli, tmp_path):
    """`sh` and `python` blocks run. `bash` blocks install things or need a server, and do not.

    A `text` block that starts with a table's title is output, and must have been printed.
    """
    names, ran, printed = {"__name__": "example"}, 0, set()
    for language, file, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if file:
            (tmp_path / file).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
            ran += 1
        elif language == "sh":
            for line in text.replace("\\\n", "").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                done = cli(*arguments)
                assert (program, done.status) == ("stockpact", 0), done.err
                printed |= {line.strip() for line in done.out.splitlines()}
                ran += 1
        elif language == "text" and text[0].isupper():
            assert {line.strip() for line in text.splitlines()} <= printed
    assert ran


def test_the_example_policy_is_short_and_orders_whole_pallets(cli, tmp_path):
    page = (ROOT / "docs/policies.md").read_text(encoding="utf-8")
    files = {file: text for _, file, text in BLOCK.findall(page) if file}
    for file, text in files.items():
        (tmp_path / file).write_text(text)
    assert len(files["pallets.py"].splitlines()) < 15
    document = cli("run", "pallets.toml", "--plugin", "pallets.py", "--json").json
    stock = document["cases"]["base"]["simulated"]["agents"]["shop"]
    # The position is uniform on 70..93, and two periods of demand leave before it counts.
    net = stock["mean_stock"]["mean"] - stock["mean_backlog"]["mean"]
    assert net == pytest.approx(81.5 - 60, abs=0.15)


def test_ci_runs_the_readmes_test_command():
    (command,) = re.findall(r"^python3 .*pytest.*$", (ROOT / "README.md").read_text("utf-8"), re.M)
    assert command in (ROOT / ".ci/run").read_text()


def test_the_reference_is_what_the_schema_says():
    page = runpy.run_path(str(ROOT / "docs/make_reference.py"))["page"]()
    assert (ROOT / "docs/reference.md").read_text("utf-8") == page, "run docs/make_reference.py"
    assert "| None" not in page


def test_the_page_of_commands_is_what_their_functions_declare():
    page = runpy.run_path(str(ROOT / "docs/make_reference.py"))["commands_page"]()
    assert (ROOT / "docs/commands.md").read_text("utf-8") == page, "run docs/make_reference.py"


@pytest.mark.parametrize("page", ALL_PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]
