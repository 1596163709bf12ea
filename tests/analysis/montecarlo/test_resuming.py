"""Saved pieces are reused after any kill, and never once the code has changed."""

import os
import random
import signal
import time

import pytest
from processes import Command, finished, pieces, steered

import stockpact

SMALL_BATCHES = "from stockpact.analysis.montecarlo import batches; batches._CELLS = 1"


def test_twenty_kills_at_random_moments_change_no_figure(tmp_path):
    """Each run is killed a random while after a random piece, the saving of results included."""
    arguments = [*steered(tmp_path, replications=12 * 1024), "--jobs", 1, "--out", "out"]
    unbroken = finished(tmp_path, *arguments[:-2], first=SMALL_BATCHES).json
    chance, kills, reused = random.Random(13), 0, 0
    while kills < 20:
        folder = tmp_path / str(len(list(tmp_path.iterdir())))
        folder.mkdir()
        steered(folder)
        with Command(folder, *arguments, first=SMALL_BATCHES) as command:
            count = min(chance.randint(1, 15), 12)
            command.wait_for(
                lambda f=folder, n=count: len(pieces(f)) >= n or (f / "out/results.json").exists()
            )
            time.sleep(chance.uniform(0, 0.1 if count == 12 else 0.005))
        kills += command.status == -signal.SIGKILL
        saved = len(pieces(folder))
        resumed = finished(folder, *arguments, first=SMALL_BATCHES)
        assert resumed.json == unbroken == stockpact.load_result(folder / "out").to_dict()
        assert not saved or f"Resumed: {saved} " in resumed.err
        assert [n for n in os.listdir(folder / "out") if n[0] == "."] == [".stockpact-files.json"]
        reused += saved
    assert reused >= 20


RULE = """
import importlib, sys
from stockpact import Policy, register_policy
{early}

@register_policy("mine")
class Mine(Policy):
    def order(self, state):
        {late}
        return LEVEL - state.position
"""
SCRIPT = """
import glob, json, os, sys, stockpact
sys.dont_write_bytecode = True
sys.path.insert(0, os.getcwd())
{setup}
def stop(share):
    if os.path.exists("stop") and glob.glob("out/.*/*.npz"):
        os._exit(9)
settings = {{"horizon": 5, "agents.shop.policy": {{"type": "mine"}}}}
where = dict(jobs=1, out="out", progress=stop)
result = stockpact.run("base-stock", set=settings, replications=2048, **where)
print(json.dumps(result.resumed))
"""
PLUGIN = "from stockpact.scenarios import plugins; held = plugins.loaded(['{}']); held.__enter__()"
INSTALLED = "sys.path.append(os.path.abspath('site-packages'))\n"
ENTRY_POINT = {
    "site-packages/rule-1.dist-info/METADATA": "Name: rule\nVersion: 1\n",
    "site-packages/rule-1.dist-info/entry_points.txt": "[stockpact.policies]\nmine = rule:Mine\n",
}


def rule(early="", late=""):
    return RULE.format(early=early, late=late)


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def resumes(folder, setup):
    """Stop a run after one piece. Returns a function that tells how many a new run reuses."""
    script = SMALL_BATCHES + SCRIPT.format(setup=setup)
    (folder / "stop").touch()
    stopped = finished(folder, script=script)
    assert stopped.status == 9, stopped.err
    (folder / "stop").unlink()
    (piece,) = pieces(folder)
    content = piece.read_bytes()

    def again(change=lambda text: text):
        piece.parent.mkdir(exist_ok=True)
        piece.write_bytes(content)
        return finished(folder, script=change(script)).json

    return again


WAYS = {
    "a plugin's neighbour's neighbour": (
        PLUGIN.format("p/rule.py"),
        {"p/rule.py": rule("from a import LEVEL"), "p/a.py": "from b import LEVEL"},
        "p/b.py",
    ),
    "late, from a package": (
        PLUGIN.format("p/rule.py"),
        {"p/rule.py": rule(late="from a import LEVEL"), "p/a/__init__.py": "from .b import *"},
        "p/a/b.py",
    ),
    "late, from where no reading can tell": (
        PLUGIN.format("p/rule.py"),
        {"p/rule.py": rule(late="sys.path.append('far'); from b import LEVEL")},
        "far/b.py",
    ),
    "by its path": (
        PLUGIN.format("p/rule.py"),
        {"p/rule.py": rule("import runpy; LEVEL = runpy.run_path('far/b.py')['LEVEL']")},
        "far/b.py",
    ),
    "a module": ("import rule", {"rule.py": rule(late="from b import LEVEL")}, "b.py"),
    "a notebook": (rule(late="from b import LEVEL"), {}, "b.py"),
    "an entry point": (
        INSTALLED + "stockpact.policies.registry._installed.cache_clear()",
        ENTRY_POINT | {"site-packages/rule.py": rule(late="from b import LEVEL")},
        "site-packages/b.py",
    ),
}


@pytest.mark.parametrize("way", WAYS)
def test_a_change_in_any_imported_module_starts_anew(tmp_path, way):
    setup, files, changed = WAYS[way]
    write(tmp_path, files | {changed: "LEVEL = 340"})
    again = resumes(tmp_path, setup)
    write(tmp_path, {"unrelated.py": "LEVEL = 1"})
    assert again() == 1
    write(tmp_path, {changed: "LEVEL = 341"})
    assert again() == 0


def test_a_notebooks_values_and_the_versions_of_libraries_count(tmp_path):
    write(tmp_path, {"site-packages/far-1.dist-info/METADATA": "Name: far\nVersion: 1\n"})
    again = resumes(tmp_path, INSTALLED + rule("LEVEL = 340"))
    assert again(lambda script: script.replace("340", "341")) == 0
    assert again(lambda script: script.replace("LEVEL -", "LEVEL +")) == 0
    assert again() == 1
    (tmp_path / "site-packages/far-1.dist-info").rename(tmp_path / "site-packages/far-2.dist-info")
    assert again() == 0


def test_a_module_edited_after_it_was_loaded_is_not_taken_for_the_new_one(tmp_path):
    write(tmp_path, {"rule.py": rule("LEVEL = 340"), "new.txt": rule("LEVEL = 341")})
    edit = "if os.path.exists('stop'): time.sleep(0.02); shutil.copy('new.txt', 'rule.py')"
    assert resumes(tmp_path, f"import rule, shutil, time\n{edit}")() == 0


def test_an_error_in_a_plugins_neighbour_names_that_file(cli, tmp_path):
    write(tmp_path, {"p/rule.py": "import near_by", "p/near_by.py": "\n\n1 / 0"})
    assert "near_by.py: line 3" in cli("run", "shirts", "--plugin", "p/rule.py").err
    write(tmp_path, {"q/rule.py": "import near_by", "q/near_by.py": ""})
    assert (
        "Rename one" in cli("run", "shirts", "--plugin", "p/rule.py", "--plugin", "q/rule.py").err
    )
