"""Builds and installs the C++ library under the sanitizers, then builds a user's project against that install."""

import os
import shutil
import subprocess
import sysconfig
from pathlib import Path

import numpy as np
import pytest

HERE = Path(__file__).parent
SANITIZERS = "-fsanitize=address,undefined -fno-sanitize-recover=all -g1"


def run(*command):
    done = subprocess.run([str(each) for each in command], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


class Library:
    """A conversation with consumer/ask.cpp."""

    def __init__(self, program, folder):
        self._folder, self._errors = folder, folder / "errors.txt"
        with self._errors.open("w") as errors:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": errors}
            self._process = subprocess.Popen([program], encoding="utf-8", errors="replace", **pipes)

    def __call__(self, command, *values):
        numbers = [repr(float(number)) for each in values for number in np.ravel(each)]
        print(command, *numbers, file=self._process.stdin, flush=True)
        answer = self._process.stdout.readline()
        assert answer, self._errors.read_text()
        return answer.split("\t")[:-1]

    def load(self, text, command="load"):
        (self._folder / "model.json").write_text(text, encoding="utf-8")
        return self(f"{command} {self._folder / 'model.json'}")

    def close(self):
        self._process.communicate()
        assert self._process.returncode == 0, self._errors.read_text()


@pytest.fixture(scope="session")
def ask_program(tmp_path_factory):
    cmake = shutil.which("cmake", path=os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")]))
    assert cmake, "these tests need CMake: install this package's `test` extra"
    folder = tmp_path_factory.mktemp("cpp")
    options = [f"-DCMAKE_{language}_FLAGS={SANITIZERS}" for language in ("C", "CXX")]
    options += ["-DCMAKE_BUILD_TYPE=Debug", f"-DCMAKE_PREFIX_PATH={folder / 'moved'}", "--no-warn-unused-cli"]
    run(cmake, "-S", HERE.parent.parent / "cpp", "-B", folder / "library", *options)
    run(cmake, "--build", folder / "library", "--parallel", 2)
    run(cmake, "--install", folder / "library", "--prefix", folder / "installed")
    shutil.rmtree(folder / "library")
    (folder / "installed").rename(folder / "moved")
    run(cmake, "-S", HERE / "consumer", "-B", folder / "consumer", *options)
    run(cmake, "--build", folder / "consumer")
    return folder / "consumer/ask"


@pytest.fixture
def library(ask_program, tmp_path):
    conversation = Library(ask_program, tmp_path)
    yield conversation
    conversation.close()
