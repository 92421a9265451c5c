"""Compiles the kernels. LMTOOLS_SANITIZE=1 builds them with bounds checks and AddressSanitizer."""

import os
import sys
from glob import glob

from Cython.Build import cythonize
from setuptools import Extension, setup

checked = os.environ.get("LMTOOLS_SANITIZE") == "1"
sanitizer = ["-fsanitize=address"] if checked else []
flags = ["-O1", "-g", "-D_GLIBCXX_ASSERTIONS"] if checked else ["-O3", "-g0"]

# ARM fuses a * b + c into one rounding unless it is told not to, and would then write other bytes than x86-64.
arithmetic = ["-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]

# Cython generates this module, with its code for memoryviews. A copy in each kernel doubles the time to compile.
runtime = "lmtools/kernels/_cyutility.cpp"


def module_name(path):
    return os.path.splitext(path)[0].replace(os.sep, ".")


kernels = [
    Extension(
        module_name(path),
        [path],
        language=None if path == runtime else "c++",  # Cython 3.3 fails if the runtime names one
        extra_compile_args=["-std=c++17", *arithmetic, *flags, *sanitizer],
        extra_link_args=sanitizer,
    )
    for path in sorted([*glob("fst/**/*.pyx", recursive=True), *glob("lmtools/kernels/*.pyx"), runtime])
]

setup(
    scripts=sorted(glob("bin/*")),
    options={"build_ext": {"parallel": os.cpu_count()}},
    ext_modules=cythonize(
        kernels,
        nthreads=os.cpu_count() if sys.platform == "linux" else 0,  # elsewhere its workers would run this file again
        build_dir=os.path.join("build", "checked" if checked else "cython"),
        shared_utility_qualified_name=module_name(runtime),
        compiler_directives={
            "language_level": 3,
            "boundscheck": checked,
            "initializedcheck": checked,
            "wraparound": False,
            "cdivision": True,
        },
    ),
)
