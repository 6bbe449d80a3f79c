import os

import pytest

from kkt_constraint_learning import InputError
from kkt_constraint_learning.files import read_text, write_atomically
from kkt_constraint_learning.yaml_files import load_yaml


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_text_reads_the_same_in_every_encoding(tmp_path, encoding):
    (tmp_path / "file").write_bytes("größe: 5 µm".encode(encoding))
    assert read_text(tmp_path / "file") == "größe: 5 µm"


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    write_atomically(tmp_path / "model.json", "old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(InputError, match="No space left"):
        write_atomically(tmp_path / "model.json", "new")
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"model.json": "old"}


def test_yaml_scalars_mean_what_they_look_like(tmp_path):
    (tmp_path / "file").write_text("values: [y, n, on, 1e-3, 010, 1:30, true]\n---\n")
    assert load_yaml(tmp_path / "file") == {"values": ["y", "n", "on", 0.001, 10.0, "1:30", True]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\na: 2", "line 2.*given twice"),
        ("a: [1", "not valid YAML"),
        ("", "empty"),
        ("[" * 5000, "nested deeper"),
        ("a: &a [*a]", "nested deeper"),
        ("a: !!python/object/apply:os.getcwd []", "not valid YAML"),
        ("a: !!int word", "not valid YAML"),
    ],
)
def test_bad_yaml_is_refused(tmp_path, text, message):
    (tmp_path / "file").write_text(text)
    with pytest.raises(InputError, match=message):
        load_yaml(tmp_path / "file")
