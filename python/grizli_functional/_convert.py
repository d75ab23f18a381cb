"""Arrays, tables, options and errors, between Python and .NET. Numbers are copied in bulk."""

import contextlib
import ctypes
import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from astropy import units
from astropy.io import fits
from astropy.table import Column, MaskedColumn, Table
from numpy.typing import ArrayLike, NDArray

from ._runtime import dotnet

_DTYPES = {
    "Boolean": "bool",
    "Byte": "uint8",
    "SByte": "int8",
    "Int16": "int16",
    "Int32": "int32",
    "Int64": "int64",
    "UInt16": "uint16",
    "UInt32": "uint32",
    "UInt64": "uint64",
    "Single": "float32",
    "Double": "float64",
}
_NAMES = {dtype: name for name, dtype in _DTYPES.items()}


@contextlib.contextmanager
def python_errors() -> Iterator[None]:
    """Raises a file's fault as OSError, and a wrong argument as ValueError."""
    system, files = dotnet("System"), dotnet("System.IO")
    try:
        yield
    except (files.IOException, system.UnauthorizedAccessException) as error:
        raise OSError(error.Message) from None
    except (system.ArgumentException, system.InvalidOperationException) as error:
        raise ValueError(error.Message) from None


@contextlib.contextmanager
def _address(array: Any) -> Iterator[int]:
    """Where a .NET array lies, while it is kept from moving."""
    interop = dotnet("System.Runtime.InteropServices")
    handle = interop.GCHandle.Alloc(array, interop.GCHandleType.Pinned)
    try:
        yield handle.AddrOfPinnedObject().ToInt64()
    finally:
        handle.Free()


def to_numpy(array: Any) -> NDArray[Any]:
    """A copy of a .NET array of numbers."""
    copy = np.empty(array.Length, _DTYPES[array.GetType().GetElementType().Name])
    with _address(array) as source:
        ctypes.memmove(copy.ctypes.data, source, copy.nbytes)
    return copy


def from_numpy(values: ArrayLike, dtype: str = "float64") -> Any:
    """A .NET array with a copy of some numbers, which must have one dimension."""
    numbers = np.ascontiguousarray(values, dtype)
    if numbers.ndim != 1:
        raise ValueError(f"an array of one dimension is needed, not one of shape {numbers.shape}")
    system = dotnet("System")
    copy = system.Array[getattr(system, _NAMES[dtype])](numbers.size)
    with _address(copy) as target:
        ctypes.memmove(target, numbers.ctypes.data, numbers.nbytes)
    return copy


def to_image(image: Any) -> NDArray[Any]:
    return to_numpy(image.CopyPixels()).reshape(image.Rows, image.Columns)


def to_header(header: Any) -> fits.Header:
    return fits.Header([(card.Keyword, card.Value) for card in header])


def from_spectrum(wave: ArrayLike, flux: ArrayLike) -> Any:
    """Plain numbers are in Å and f_λ. Quantities are converted to those, and a masked value is refused."""
    if np.any(getattr(wave, "mask", False)) or np.any(getattr(flux, "mask", False)):
        raise ValueError("a spectrum cannot have masked values")
    angstroms = units.Quantity(wave, units.AA)
    if getattr(flux, "unit", None) not in (None, units.dimensionless_unscaled):
        flux = units.Quantity(flux).to_value("erg / (s cm2 Angstrom)", units.spectral_density(angstroms))
    return dotnet().Spectrum(from_numpy(angstroms.value), from_numpy(flux))


def _to_column(column: Any) -> Column:
    if column.IsVariableLength:
        raise ValueError(f"the cells of column {column.Name} differ in length")
    is_text = column.ElementType.Name == "String"
    values = np.array(list(column.ToStrings()), str) if is_text else to_numpy(column.CopyValues())
    values = values.reshape(column.RowCount, *column.CellShape)
    unit = column.Unit and units.Unit(column.Unit, parse_strict="silent")
    labels = {"name": column.Name, "unit": unit, "description": column.Description}

    # A missing real is NaN and missing text is empty, but integers and Booleans need a mask.
    if values.dtype.kind in "biu" and (mask := np.isnan(to_numpy(column.ToDoubles()))).any():
        return MaskedColumn(values, mask=mask.reshape(values.shape), **labels)
    return Column(values, **labels)


def to_table(table: Any) -> Table:
    metadata = {pair.Key: pair.Value for pair in table.Metadata if isinstance(pair.Value, str | int | float)}
    return Table([_to_column(column) for column in table.Columns], meta=metadata)


def _from_column(name: str, column: Any) -> Any:
    system, values = dotnet("System"), np.asarray(column)
    if values.dtype.kind in "SU":
        element, cells = system.String, system.Array[system.String](values.astype(str).ravel().tolist())
    elif values.dtype.name in _NAMES:
        element, cells = getattr(system, _NAMES[values.dtype.name]), from_numpy(values.ravel(), values.dtype.name)
    else:
        raise TypeError(f"column {name} holds {values.dtype}, and only numbers and text can be passed")
    unit = getattr(column, "unit", None)
    mask = from_numpy(np.broadcast_to(getattr(column, "mask", False), values.shape).ravel(), "bool")
    shape = system.Array[system.Int32](list(values.shape[1:]))
    of = dotnet("Grizli.Functional.Formats.Tables").Column.Of[element]
    return of(name, cells, None if unit is None else unit.to_string(), mask, shape, None)


def from_table(table: Table) -> Any:
    tables = dotnet("Grizli.Functional.Formats.Tables")
    columns = [_from_column(name, table[name]) for name in table.colnames]
    return tables.Table(dotnet("System").Array[tables.Column](columns))


def _from_value(value: Any, kind: Any) -> Any:
    """A Python value in the form that a property of some .NET type takes."""
    system = dotnet("System")
    kind = system.Nullable.GetUnderlyingType(kind) or kind
    parts = list(kind.GetGenericArguments())
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if kind.IsEnum and isinstance(value, str):
        names = [name.lower() for name in system.Enum.GetNames(kind)]
        if value.lower() not in names:
            raise ValueError(f"{value!r} is not one of {', '.join(names)}")
        return system.Enum.Parse(kind, value, True)
    if kind.Name == "ValueTuple`2" and isinstance(value, tuple | list):
        first, second = value
        return system.ValueTuple[parts[0], parts[1]](first, second)
    if kind.Name == "IReadOnlyList`1" and isinstance(value, tuple | list | range):
        items = system.Array.CreateInstance(parts[0], len(value))
        for index, item in enumerate(value):
            items[index] = _from_value(item, parts[0])
        return items
    return value


def from_options(record: Any, options: Mapping[str, Any]) -> Any:
    """Sets the properties of a new options record from their names in snake case. None keeps a default."""
    known = {member.Name.lower(): member for member in record.GetType().GetProperties()}
    for name, value in options.items():
        member = known.get(name.replace("_", ""))
        if member is None:
            raise TypeError(f"{record.GetType().Name} has no option {name!r}")
        if value is not None:
            try:
                setattr(record, member.Name, _from_value(value, member.PropertyType))
            except (TypeError, ValueError) as error:
                raise type(error)(f"option {name}: {error}") from None
    return record
