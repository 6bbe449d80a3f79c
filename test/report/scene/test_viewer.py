import socket
import threading

from kkt_constraint_learning import write_report


def test_writing_a_page_listens_on_loopback_only_and_leaves_nothing_behind(point_mass, tmp_path, monkeypatch, capfd):
    bound, bind = [], socket.socket.bind

    def noting(self, address):
        bound.append((self, address[0]))
        assert address[0] == "127.0.0.1"
        bind(self, address)

    monkeypatch.setattr(socket.socket, "bind", noting)
    before = set(threading.enumerate())
    write_report(point_mass("xyz", [[(0, 0, 0), (2, 2, 2)]]), tmp_path / "report.html", suggestions=())
    assert [(each.fileno(), host) for each, host in bound] == [(-1, "127.0.0.1")]
    assert set(threading.enumerate()) <= before
    assert capfd.readouterr() == ("", "")
