"""The one place where versions are written."""

import sys

VERSION = "0.4.0"
SOVERSION = 0  # changes only if programs linked against an earlier library would break

LINK_NAME = "libpyshapes.dylib" if sys.platform == "darwin" else "libpyshapes.so"
SONAME = (
    f"libpyshapes.{SOVERSION}.dylib" if sys.platform == "darwin" else f"{LINK_NAME}.{SOVERSION}"
)
INSTALL_NAME = f"@rpath/{SONAME}" if sys.platform == "darwin" else SONAME  # what programs record
DLL_NAME = "libpyshapes.dll"  # from a compiler for Windows, as CMake names it too
