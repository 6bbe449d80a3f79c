"""A C++ package links the installed interfaces, whether pip or colcon installed them."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

PREFIXES = [*filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)), sys.prefix]
PROJECT = """
cmake_minimum_required(VERSION 3.20)
project(consumer CXX)
find_package(kkt_constraint_learning REQUIRED)
add_executable(consumer main.cpp)
target_link_libraries(consumer ${kkt_constraint_learning_TARGETS})
"""
PROGRAM = """
#include <cstdio>
#include <kkt_constraint_learning/srv/is_safe.hpp>
#include <rosidl_typesupport_cpp/service_type_support.hpp>

int main() {
  using kkt_constraint_learning::srv::IsSafe;
  std::puts(rosidl_typesupport_cpp::get_service_type_support_handle<IsSafe>()->typesupport_identifier);
}
"""


def cmake_folder(package):
    for prefix in PREFIXES:
        if (folder := Path(prefix, "share", package, "cmake")).is_dir():
            return folder
    pytest.skip(f"{package} is not installed with its CMake files")


def test_the_exported_targets_name_no_folder_of_the_build():
    files = list(cmake_folder("kkt_constraint_learning").glob("export_*.cmake"))
    folders = [re.findall(r'INTERFACE_INCLUDE_DIRECTORIES "(.*)"', file.read_text()) for file in files]
    named = [folder for found in folders for line in found for folder in line.split(";")]
    assert named
    assert [folder for folder in named if not folder.startswith("${_IMPORT_PREFIX}")] == []


@pytest.mark.skipif(not shutil.which("cmake"), reason="needs CMake")
def test_a_program_links_every_exported_target_and_runs(tmp_path):
    cmake_folder("kkt_constraint_learning"), cmake_folder("ament_cmake")
    (tmp_path / "CMakeLists.txt").write_text(PROJECT)
    (tmp_path / "main.cpp").write_text(PROGRAM)
    found = os.pathsep.join(PREFIXES)
    libraries = os.pathsep.join([*(f"{prefix}/lib" for prefix in PREFIXES), os.environ.get("LD_LIBRARY_PATH", "/lib")])
    environment = dict(os.environ, AMENT_PREFIX_PATH=found, CMAKE_PREFIX_PATH=found, LD_LIBRARY_PATH=libraries)
    configure = ["cmake", "-B", "build", f"-DPython3_EXECUTABLE={sys.executable}"]
    for command in (configure, ["cmake", "--build", "build"], ["build/consumer"]):
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.startswith("rosidl_typesupport")
