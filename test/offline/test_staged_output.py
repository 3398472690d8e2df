"""Output appears whole or not at all, and spares the input."""

from pathlib import Path

import pytest

from sinsgps_ros import InputError
from sinsgps_ros.offline.exports.staging import staged, staged_file


def contents(folder):
    return {str(p.relative_to(folder)): p.read_text() if p.is_file() else None for p in folder.rglob("*")}


def write(directory, files, inputs=(), fail=False):
    with staged(directory, inputs) as folder:
        for name in files:
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text("new")
        if fail:
            raise KeyboardInterrupt


def test_an_interrupted_run_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path / "a" / "b", ["x"], fail=True)
    assert contents(tmp_path) == {}


def test_a_second_run_replaces_its_own_files_and_keeps_others(tmp_path):
    out = tmp_path / "deep" / "out"
    write(out, ["x", "bag/data"])
    for name in ("x", "bag/data", "notes"):
        (out / name).write_text("old")
    write(out, ["x", "bag/data"])
    assert contents(out) == {"x": "new", "bag": None, "bag/data": "new", "notes": "old"}


def test_a_failed_move_puts_the_earlier_files_back(tmp_path, monkeypatch):
    for name in "ab":
        (tmp_path / name).write_text("old")
    rename = Path.rename

    def failing(source, target):
        if source.parts[-2:] == ("new", "b"):
            raise OSError("no space")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", failing)
    with pytest.raises(OSError, match="no space"):
        write(tmp_path, "ab")
    assert contents(tmp_path) == {"a": "old", "b": "old"}


@pytest.mark.parametrize(("source", "output"), [("bag/data", "bag/data"), ("link", "bag/data"), ("x", "x")])
def test_an_input_is_never_replaced(tmp_path, source, output):
    (tmp_path / "bag").mkdir()
    for name in ("bag/data", "x"):
        (tmp_path / name).write_text("old")
    (tmp_path / "link").symlink_to(tmp_path / "bag" / "data")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="would replace the input"):
        write(tmp_path, ["a", output], [tmp_path / source])
    assert contents(tmp_path) == before


def test_a_folder_with_someone_elses_files_is_not_replaced(tmp_path):
    write(tmp_path, ["bag/notes"])
    with pytest.raises(InputError, match="would delete notes"):
        write(tmp_path, ["bag/data"])


def test_a_file_in_the_place_of_the_folder_is_named(tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(InputError, match="out: this is a file"):
        write(tmp_path / "out" / "run", ["x"])


def test_a_single_file_appears_only_at_the_end(tmp_path):
    with staged_file(tmp_path / "c.yaml", []) as path:
        path.write_text("new")
        assert not (tmp_path / "c.yaml").exists()
    assert contents(tmp_path) == {"c.yaml": "new"}
