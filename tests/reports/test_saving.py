import json
import os

import pandas as pd
import pytest

import stockpact


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_saved_results_load_back_whole_and_save_the_same(tmp_path):
    result = stockpact.run(
        "base-stock", seed=7, replications=20, set={"horizon": 50}, out=tmp_path / "a"
    )
    loaded = stockpact.load_result(tmp_path / "a")
    assert loaded.to_dict() == result.to_dict()
    assert loaded.versions["stockpact"] == stockpact.__version__
    assert stockpact.run(loaded.scenario).to_dict() == result.to_dict()
    loaded.save(tmp_path / "b")
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    assert list(loaded.figures()) == list(result.figures())
    assert sum(loaded.figures()["The spread of cost"].data[0].y) == pytest.approx(1)


def test_a_sweeps_table_is_tidy(tmp_path):
    stockpact.sweep("shirts", {"agents.factory.max_order": [95, 110]}, out=tmp_path)
    table = pd.read_csv(tmp_path / "figures.csv").query("figure == 'cost' and agent.isna()")
    assert table["status"].tolist() == ["infeasible"] * 2 + ["optimal"] * 2
    assert table["agents.factory.max_order"].tolist() == [95, 95, 110, 110]
    assert table["mean"].tolist()[2:] == [18070, 17920]


@pytest.mark.parametrize("name", ["report.html", "figures.csv", "results.json"])
def test_a_file_of_the_users_or_one_edited_is_never_overwritten(cli, tmp_path, name):
    for folder, earlier in (("theirs", False), ("edited", True)):
        (tmp_path / folder).mkdir()
        if earlier:
            assert cli("run", "shirts", "--out", folder).status == 0
        (tmp_path / folder / name).write_text("mine")
        before, done = contents(tmp_path / folder), cli("run", "vmi", "--out", folder)
        assert done.status == 2 and name in done.err
        assert contents(tmp_path / folder) == before


def test_our_own_files_are_replaced_and_others_kept(tmp_path):
    (tmp_path / "notes.csv").write_text("mine")
    stockpact.run("shirts", out=tmp_path)
    stockpact.run("vmi", out=tmp_path)
    assert stockpact.load_result(tmp_path).to_dict()["cases"]["vmi"]["analytic"]["cost"] == 2945
    assert (tmp_path / "notes.csv").read_text() == "mine"
    assert not (tmp_path / "offers.csv").exists()


def test_a_save_that_was_cut_off_can_be_repeated(tmp_path, monkeypatch):
    stockpact.run("shirts", out=tmp_path)
    result, replace = stockpact.run("vmi"), type(tmp_path).replace

    def fail_at_the_report(path, target):
        if path.parent.name != "old" and os.fspath(target) == os.fspath(tmp_path / "report.html"):
            raise OSError(28, "No space left on device")
        return replace(path, target)

    with monkeypatch.context() as patch, pytest.raises(stockpact.InputError, match="No space"):
        patch.setattr(type(tmp_path), "replace", fail_at_the_report)
        result.save(tmp_path)
    assert "Shirts" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Shirts" in stockpact.load_result(tmp_path).to_dict()["name"]
    result.save(tmp_path)
    assert "Vendor-managed" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("{", "does not hold"),
        ("[1]", "does not hold"),
        (json.dumps({"format": 1, "command": "run", "conclusion": ""}), "does not hold"),
        (json.dumps({"format": 2}), "Upgrade"),
    ],
)
def test_what_is_not_our_results_is_refused(tmp_path, text, said):
    (tmp_path / "results.json").write_text(text)
    with pytest.raises(stockpact.InputError, match=said):
        stockpact.load_result(tmp_path)


def test_keys_that_this_version_does_not_know_are_saved_again(tmp_path):
    stockpact.run("shirts", out=tmp_path / "a")
    saved = json.loads((tmp_path / "a/results.json").read_text())
    for part in (saved, saved["negotiation"], saved["details"], saved["cases"]["centralized"]):
        part["later"] = {"key": [1, 2]}
    (tmp_path / "later.json").write_text(json.dumps(saved))
    stockpact.load_result(tmp_path / "later.json").save(tmp_path / "b")
    assert json.loads((tmp_path / "b/results.json").read_text()) == saved


def test_what_json_printed_opens_without_a_scenario(tmp_path):
    result = stockpact.solve("shirts")
    (tmp_path / "printed.json").write_text(result.to_json())
    loaded = stockpact.load_result(tmp_path / "printed.json")
    assert loaded.scenario is None and loaded.to_dict() == result.to_dict()
    assert list(loaded.figures()) == list(result.figures())
