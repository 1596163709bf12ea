"""Whatever happens to Numba's cache, a compiled function gives the right answer."""

from processes import finished

LOOP = "from stockpact.arrays import compiled\n@compiled\ndef times(x):\n    return x * {}\n"
CALL = """
import json, os, resource, sys, numba
numba.config.CACHE_DIR = os.path.abspath("cache")
sys.dont_write_bytecode = True
sys.path.insert(0, os.getcwd())
from loop import times
{}
print(json.dumps([times(7), sum(times.stats.cache_hits.values())]))
"""


def call(folder, first=""):
    """The answer, and whether it came from the cache."""
    done = finished(folder, script=CALL.format(first))
    assert done.err == ""
    return done.json


def test_a_full_disk_costs_only_the_caching_and_brings_back_no_old_code(tmp_path):
    (tmp_path / "loop.py").write_text(LOOP.format(2))
    assert [call(tmp_path), call(tmp_path)] == [[14, 0], [14, 1]]
    (tmp_path / "loop.py").write_text(LOOP.format(30))
    # There is room for the index, and not for the code.
    assert call(tmp_path, "resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))") == [210, 0]
    assert [call(tmp_path), call(tmp_path)] == [[210, 0], [210, 1]]


def test_a_folder_that_can_no_longer_be_written_costs_only_the_caching(tmp_path):
    (tmp_path / "loop.py").write_text(LOOP.format(2))
    block = "import shutil; shutil.rmtree('cache'); open('cache', 'w').close()"
    assert call(tmp_path, block) == [14, 0]


def test_damaged_files_are_made_again(tmp_path):
    (tmp_path / "loop.py").write_text(LOOP.format(2))
    call(tmp_path)
    for ending, damage in (
        ("nbi", lambda data: data[:-20]),
        ("nbc", lambda data: b""),
        ("nbc", lambda data: data[:600] + bytes(200) + data[800:]),
    ):
        (file,) = tmp_path.glob(f"cache/*/*.{ending}")
        file.write_bytes(damage(file.read_bytes()))
        assert [call(tmp_path), call(tmp_path)] == [[14, 0], [14, 1]]


def test_a_change_to_a_neighbour_that_is_compiled_in_brings_back_no_old_code(tmp_path):
    (tmp_path / "loop.py").write_text("from factor import BY\n" + LOOP.format("BY"))
    for factor in (2, 30):
        (tmp_path / "factor.py").write_text(f"BY = {factor}")
        assert call(tmp_path) == [7 * factor, 0]
