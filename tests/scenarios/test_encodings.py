import pytest

from stockpact import InputError
from stockpact.scenarios.files import read_toml


@pytest.mark.parametrize(
    ("text", "encoding", "blames_quotes"),
    [('name = "在庫表"', "shift_jis", False), ("name = “Café”", "cp1252", True)],
)
def test_a_broken_scenario_in_a_code_page_is_told_to_be_utf_8(
    tmp_path, text, encoding, blames_quotes
):
    path = tmp_path / "shop.toml"
    path.write_bytes(text.encode(encoding))
    with pytest.raises(InputError, match=r"shop\.toml.*save it as UTF-8") as refusal:
        read_toml(path)
    assert ("quotes" in str(refusal.value)) == blames_quotes


def test_a_broken_scenario_in_utf_8_is_not(tmp_path):
    (tmp_path / "shop.toml").write_text("name = 在庫表", encoding="utf-8")
    with pytest.raises(InputError, match="not valid TOML") as refusal:
        read_toml(tmp_path / "shop.toml")
    assert "UTF-8" not in str(refusal.value)
