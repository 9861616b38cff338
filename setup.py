"""Build the compiled loops. Where that fails, the install goes on and NumPy does their work."""

import sys

from Cython.Build import cythonize
from setuptools import Extension, setup

# Fused multiply-add would make results depend on the processor. No trapping lets the compiler vectorise comparisons,
# and no wrapping its loops.
FLAGS = (
    []
    if sys.platform == "win32"
    else ["-O3", "-g0", "-ffp-contract=off", "-fno-trapping-math", "-fno-math-errno", "-fno-wrapv", "-w"]
)
FOLDER = "otsu_cbo/_kernels"

loops = Extension("otsu_cbo._kernels._compiled", [f"{FOLDER}/_compiled.pyx"], [FOLDER], extra_compile_args=FLAGS)
(extension,) = cythonize([loops], build_dir="build")
extension.optional = True
setup(ext_modules=[extension])
