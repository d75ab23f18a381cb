"""Finds the libraries of the `grizli` tool, and starts .NET on them."""

import functools
import importlib
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

VARIABLE = "GRIZLI_LIBRARIES"
_ASSEMBLIES = [f"Grizli.Functional{part}.dll" for part in (".Formats", "", ".Figures", ".Pipeline")]
_SETTINGS = "grizli.runtimeconfig.json"


def _is_whole(folder: Path) -> bool:
    return all((folder / name).is_file() for name in [_SETTINGS, *_ASSEMBLIES])


def _newest(folder: Path, pattern: str) -> list[Path]:
    """The folders of the tool that match a pattern, the latest written first."""
    found = filter(_is_whole, folder.glob(pattern))
    return sorted(found, key=lambda match: (match / _ASSEMBLIES[1]).stat().st_mtime, reverse=True)


def _candidates() -> Iterator[Path]:
    # This package is in python/, which is beside the tool's libraries or at the root of a checkout.
    above = Path(__file__).resolve().parent.parent.parent
    yield above
    yield from _newest(above, "Cli/bin/*/net*")

    # `dotnet tool install` keeps the libraries in a store beside the command.
    in_store = ".store/grizli.functional.tool/*/*/*/tools/*/*"
    if command := shutil.which("grizli"):
        yield Path(command).resolve().parent
        yield from _newest(Path(command).parent, in_store)
    yield from _newest(Path(os.environ.get("DOTNET_CLI_HOME") or Path.home(), ".dotnet", "tools"), in_store)


def find_libraries() -> Path:
    """The folder from which the libraries are loaded. GRIZLI_LIBRARIES names it, if that is set."""
    if named := os.environ.get(VARIABLE):
        if not _is_whole(Path(named)):
            raise ImportError(f"{VARIABLE} is {named}, which lacks {_SETTINGS} or the Grizli.Functional libraries")
        return Path(named).resolve()

    for folder in filter(_is_whole, _candidates()):
        return folder
    raise ImportError(
        "the libraries of Grizli.Functional were not found: install the tool with `dotnet tool install --global "
        f"Grizli.Functional.Tool --source packages`, or set {VARIABLE} to the folder that holds grizli.dll"
    )


@functools.cache
def _start() -> None:
    folder = find_libraries()
    try:
        import pythonnet
    except ImportError as error:
        raise ImportError("grizli_functional needs pythonnet 3: install it with pip or conda") from error

    try:
        pythonnet.load("coreclr", runtime_config=str(folder / _SETTINGS))
    except RuntimeError as error:
        raise ImportError(
            f".NET did not start ({error.__cause__ or error}): install the .NET 10 runtime, and put `dotnet` on the "
            "PATH or set DOTNET_ROOT"
        ) from error

    # `clr` makes .NET's namespaces importable. LoadFrom looks for an assembly's dependencies beside it.
    importlib.import_module("clr")
    for name in _ASSEMBLIES:
        importlib.import_module("System.Reflection").Assembly.LoadFrom(str(folder / name))
    if not hasattr(importlib.import_module("Grizli.Functional").RedshiftFit, "CopyPdf"):
        raise ImportError(f"the libraries in {folder} are older than this module: install the tool again")


def dotnet(namespace: str = "Grizli.Functional") -> Any:
    """A .NET namespace, through which all of the library can be reached. The first call starts .NET."""
    _start()
    return importlib.import_module(namespace)
