"""The manual's examples, run in the order in which a reader meets them."""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```", re.M | re.S)
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    if re.search(r"^```(python|sh)\b", page.read_text(encoding="utf-8"), re.M)
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, cli, tmp_path):
    """`sh` and `python` blocks run. `bash` blocks install things or need a server, and do not."""
    names, ran = {"__name__": "example"}, 0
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
                ran += 1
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
