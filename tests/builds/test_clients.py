"""Other projects take the library with real CMake and real fpm."""

import sys

import pytest
from numpy.testing import assert_allclose

from pycyclo import legacy

pytestmark = pytest.mark.thorough

FORTRAN = """program client
   use cyclo_f77, only: cyclo_power_fit
   implicit none
   double precision :: power
   integer :: status
   call cyclo_power_fit(4d13, 1d7, 0.5d0, 2, power, status)
   print *, power, status
end program client
"""
C = """#include <stdio.h>
#include "cyclo.h"
int main(void) {
    double nu = 4e13, power;
    int status = cyclo_c_power_fit(1, &nu, 1e7, 0.5, 2, &power);
    printf("%.15e %d\\n", power, status);
    return 0;
}
"""
CLIENTS = {"Fortran": ("client.f90", FORTRAN), "C": ("client.c", C)}


def assert_result(printed):
    assert_allclose([float(it) for it in printed.split()[-2:]], legacy.cyclo_power_fit(4e13, 1e7, 0.5, 2), rtol=1e-10)


def build_with_cmake(run, folder, language, lines, *options):
    name, text = CLIENTS[language]
    (folder / name).write_text(text)
    head = ["cmake_minimum_required(VERSION 3.16)", f"project(client {language})"]
    tail = [f"add_executable(client {name})", "target_link_libraries(client PRIVATE cyclo::cyclo)"]
    (folder / "CMakeLists.txt").write_text("\n".join([*head, *lines, *tail, ""]))
    run("cmake", "-S", ".", "-B", "build", *options, cwd=folder)
    run("cmake", "--build", "build", cwd=folder)
    assert_result(run(folder / "build/client", cwd=folder))


@pytest.fixture(scope="module")
def project(run, root, tmp_path_factory):
    folder = tmp_path_factory.mktemp("project") / "cyclo"
    run("make", "export", f"DIR={folder}", "PARTS=paper", f"PYTHON={sys.executable} -S", cwd=root)
    return folder


def test_make_writes_what_the_command_does(project, cli, tmp_path):
    assert cli("export . --parts paper")[0] == 0
    for name in ("cyclo.f90", "cyclo.h", "CMakeLists.txt", "fpm.toml"):
        assert (project / name).read_text() == (tmp_path / name).read_text()


def test_another_project_s_build_file_is_kept(cli, tmp_path):
    (tmp_path / "CMakeLists.txt").write_text("project(mine)\n")
    status, _, errors = cli("export . --parts paper")
    assert (status, (tmp_path / "CMakeLists.txt").read_text()) == (0, "project(mine)\n")
    assert "was not replaced" in errors


def test_a_fortran_project_with_unsafe_flags(run, project, tmp_path):
    lines = ["add_compile_options(-ffast-math)", f"add_subdirectory({project} cyclo)"]
    build_with_cmake(run, tmp_path, "Fortran", lines, "-DCMAKE_Fortran_FLAGS=-Ofast -fno-automatic")


def test_a_c_project_fetches_it(run, project, tmp_path):
    lines = ["include(FetchContent)", f"FetchContent_Declare(cyclo URL {project})", "FetchContent_MakeAvailable(cyclo)"]
    build_with_cmake(run, tmp_path, "C", lines)


def test_fpm(run, project, tmp_path):
    (tmp_path / "app").mkdir()
    (tmp_path / "app/main.f90").write_text(FORTRAN)
    (tmp_path / "cyclo").symlink_to(project)
    (tmp_path / "fpm.toml").write_text('name = "client"\n[dependencies]\ncyclo.path = "cyclo"\n')
    assert_result(run("fpm", "run", cwd=tmp_path))


@pytest.mark.parametrize("language", CLIENTS)
def test_find_package(run, installed, tmp_path, language):
    lines = ["find_package(cyclo 1.2 REQUIRED)"]
    build_with_cmake(run, tmp_path, language, lines, f"-DCMAKE_PREFIX_PATH={installed}")
