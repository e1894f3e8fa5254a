import errno
import os
import stat

import pytest

from wattfolio.support.errors import InputError
from wattfolio.support.locks import locked
from wattfolio.support.output import whole_file, write_text


def test_files_written_at_once_in_one_folder_stay_apart(tmp_path):
    with whole_file(tmp_path / "a.csv") as first, whole_file(tmp_path / "b.csv") as second:
        first.write_text("a")
        second.write_text("b")
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"a.csv": "a", "b.csv": "b"}


@pytest.mark.skipif(os.name != "posix", reason="modes are POSIX's")
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o400])
def test_a_replaced_file_keeps_its_mode(tmp_path, mode):
    file = tmp_path / "plan.csv"
    write_text(file, "old")
    file.chmod(mode)
    with whole_file(file) as scratch:
        scratch.write_text("new")
        assert not scratch.stat().st_mode & 0o077 & ~mode
    assert (stat.S_IMODE(file.stat().st_mode), file.read_text()) == (mode, "new")


@pytest.mark.filterwarnings("ignore:flock")
@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_folder_is_locked_on_a_file_system_without_flock(tmp_path, monkeypatch, code):
    def refuse(*arguments):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    for _ in range(2):  # the second round shows that the first let go
        with locked(tmp_path), pytest.raises(InputError, match=r"another process.*delete"), locked(tmp_path):
            pass
