import os
import subprocess
import sys

import pytest

from distreach.model.errors import DistreachError
from distreach.worker.spilling.folder import Folder

KILLED = """import os, pathlib, sys
from distreach.worker.spilling.folder import Folder
folder = Folder(pathlib.Path(sys.argv[1]))
(folder.path / "nodes-1").write_text("nodes")
os.kill(os.getpid(), 9)"""


def test_the_next_run_clears_a_killed_ones_folder_and_nothing_else(tmp_path):
    live = Folder(tmp_path)
    (live.path / "nodes-1").write_text("nodes")
    elsewhere = tmp_path / "results"
    elsewhere.mkdir()
    (elsewhere / "lock").touch()
    (tmp_path / "distreach-spill-link").symlink_to(elsewhere)
    (tmp_path / "distreach-spill-notes").write_text("mine")
    before = sorted(tmp_path.rglob("*"))
    subprocess.run([sys.executable, "-c", KILLED, tmp_path], check=False)
    assert len([*tmp_path.rglob("*")]) == len(before) + 3
    Folder(tmp_path).close()
    assert sorted(tmp_path.rglob("*")) == before
    live.close()


def test_a_missing_folder_is_made_and_left_empty(tmp_path):
    parent = tmp_path / os.fsdecode(b"a/b [\xff]*")
    folder = Folder(parent)
    (folder.path / "nodes-1").write_text("nodes")
    folder.remove()
    assert not any(parent.iterdir())
    folder.close()


def test_a_file_in_place_of_the_folder_is_refused_by_name(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(
        DistreachError, match=r"cannot spill to .*file on .*: it is not a directory"
    ):
        Folder(tmp_path / "file")
