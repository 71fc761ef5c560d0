"""Compile every .pyx module of the package. All other metadata is in pyproject.toml.

BOXQP_SANITIZE=1 builds with bounds checks, AddressSanitizer and UBSan: see scripts/sanitize.
BOXQP_WITHOUT_KERNELS=1 builds nothing, for scripts/install, which compiles them in place.
"""

import os
import sys
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

FLAGS = [] if sys.platform == "win32" else ["-O3", "-g0", "-fno-math-errno", "-fno-wrapv"]
SANITIZE = os.environ.get("BOXQP_SANITIZE") == "1"
if SANITIZE:
    FLAGS = ["-O1", "-g1", "-fno-wrapv", "-fsanitize=address,undefined", "-fno-sanitize-recover"]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": SANITIZE,
    "wraparound": False,
    "initializedcheck": SANITIZE,
    "cdivision": True,
    "auto_pickle": False,
    "binding": False,  # nearly halves the time to compile
}

extensions = [
    Extension(
        ".".join(path.with_suffix("").parts),
        [path.as_posix()],
        include_dirs=[numpy.get_include(), str(path.parent)],
        depends=[header.as_posix() for header in path.parent.glob("*.h")],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        extra_compile_args=FLAGS,
        extra_link_args=FLAGS if SANITIZE else [],
    )
    for path in sorted(Path("boxqp").rglob("*.pyx"))
    if os.environ.get("BOXQP_WITHOUT_KERNELS") != "1"
]


class BuildWithProgress(build_ext):
    """Names each kernel that it compiles, also under --quiet."""

    def build_extension(self, extension: Extension) -> None:
        target = Path(self.get_ext_fullpath(extension.name))
        before = target.stat().st_mtime if target.exists() else None
        super().build_extension(extension)
        if target.stat().st_mtime != before:
            place = self.extensions.index(extension) + 1
            print(f"compiled {extension.name} ({place} of {len(self.extensions)})", flush=True)


if __name__ == "__main__":  # Cython's worker processes import this file
    cores = os.cpu_count() or 1
    setup(
        ext_modules=cythonize(
            extensions,
            build_dir="build/cython",
            compiler_directives=DIRECTIVES,
            nthreads=cores if sys.platform == "linux" else 0,
        ),
        cmdclass={"build_ext": BuildWithProgress},
        options={"build_ext": {"parallel": cores}},
    )
