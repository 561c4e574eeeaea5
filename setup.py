"""Adds the reader driver on Linux. On any other system the package is pure Python. All else is in pyproject.toml."""

import sys

from setuptools import Extension, setup

# No module, but a library that pcscd loads. Without a compiler the build goes on, and vcard uses vpcd.
DRIVER = Extension(
    "vcard.services.pcsc.native.ifd.libifdvcard",
    ["vcard/services/pcsc/native/ifd/ifdvcard.c"],
    optional=True,
    py_limited_api=True,
)

setup(ext_modules=[DRIVER] if sys.platform == "linux" else [])
