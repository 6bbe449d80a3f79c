import pytest

from kkt_constraint_learning import InputError
from kkt_constraint_learning.nodes.recorder.take_folder import TakeFolder, finished_takes


@pytest.fixture
def folder(tmp_path):
    folder = TakeFolder(tmp_path)
    yield folder
    folder.close()


def record(folder, rows=((0.0, 1.5),)):
    file = folder.begin()
    file.append(["t", "a,b"], rows)
    file.close()
    return file.path


def test_a_take_is_hidden_until_it_is_finished(folder):
    path = record(folder)
    assert not list(folder.path.glob("*.csv"))
    assert folder.finish(path).read_text() == 't,"a,b"\n0.0,1.5\n'


def test_a_file_that_appears_under_our_name_is_not_overwritten(folder):
    path = record(folder)
    (folder.path / "take_0001.csv").write_text("theirs")
    assert folder.finish(path).name == "take_0002.csv"
    assert (folder.path / "take_0001.csv").read_text() == "theirs"


def test_recovery_drops_a_number_cut_short_and_flags_the_take(folder):
    path = record(folder, [(0.0, 1.5), (1.0, 12345.0)])
    path.write_text(path.read_text()[:-5])
    (recovered,) = folder.recover()
    assert recovered.name == "take_0001.interrupted.csv"
    assert recovered.read_text().splitlines()[1:] == ["0.0,1.5"]
    assert finished_takes(folder.path) == []
    assert folder.finish(record(folder)).name == "take_0002.csv"


@pytest.mark.parametrize("text", ["", "t,", "t,a\n", "t,a\n0.0,1"])
def test_a_take_with_no_whole_row_leaves_nothing(folder, text):
    (folder.path / ".take_0001.recording").write_text(text)
    assert folder.recover() == []
    assert not list(folder.path.iterdir())


def test_takes_are_ordered_by_number(tmp_path):
    for name in ("take_10000.csv", "take_9999.csv", "take_0003.interrupted.csv", "take_notes.csv"):
        (tmp_path / name).touch()
    assert [path.name for path in finished_takes(tmp_path)] == ["take_9999.csv", "take_10000.csv"]


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="choose another folder"):
        TakeFolder(tmp_path / "file")
