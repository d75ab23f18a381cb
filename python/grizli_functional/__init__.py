"""Grizli.Functional from Python: slitless spectra in, numpy arrays and astropy tables out.

Wavelengths are vacuum Å, and images are [row, column]. All arithmetic and every default is the .NET library's.
A function's `**options` are the properties of the C# options record that it names, in snake case.
A file at fault raises OSError, and a wrong value ValueError.
"""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.table import Table
from numpy.typing import ArrayLike, NDArray

from . import _convert
from ._convert import from_options, python_errors, to_image, to_numpy, to_table
from ._runtime import dotnet, find_libraries

__all__ = [
    "Beams",
    "Fit",
    "LineMap",
    "Run",
    "Templates",
    "default_continua",
    "dotnet",
    "find_libraries",
    "load",
    "run",
    "templates",
]

_Path = str | os.PathLike[str]
_Reals = NDArray[np.float64]
_FLAM = "erg / (s cm2 Angstrom)"

# A calibration reads each of its files once, so one is kept for each folder.
_calibrations: dict[str, Any] = {}


def _calibration(folder: _Path | None) -> Any:
    # .NET reads the environment as it starts, and would miss a later change to os.environ.
    folder = os.environ.get("GRIZLI") if folder is None else folder
    if not folder:
        return dotnet().Calibration.FromEnvironment()
    root = os.path.abspath(folder)
    if root not in _calibrations:
        _calibrations[root] = dotnet().Calibration(root)
    return _calibrations[root]


@dataclass(frozen=True)
class Templates:
    """Templates that are tabulated for fits: see `templates`."""

    for_scan: Any
    for_lines: Any


@dataclass(frozen=True)
class LineMap:
    """An emission line on the sky, in 1e-17 erg/s/cm² per pixel, with its inverse variance and its WCS."""

    line: NDArray[np.float32]
    weight: NDArray[np.float32]
    continuum: NDArray[np.float32]
    header: fits.Header


class Fit:
    """An object's redshift and lines. If every pixel was masked, its numbers are NaN and its arrays empty."""

    def __init__(self, inner: Any) -> None:
        self.inner = inner
        """The .NET RedshiftFit."""
        self.z: float = inner.Best
        self.interval68: tuple[float, float] = (inner.Interval68.Item1, inner.Interval68.Item2)
        self.odds: float = inner.Odds
        self.redshifts: _Reals = to_numpy(inner.CopyRedshifts())
        self.pdf: _Reals = to_numpy(inner.CopyPdf())
        self.chi2: _Reals = to_numpy(inner.CopyChi2())
        self.warnings: dict[str, str] = {warning.Name: warning.Detail for warning in inner.Warnings}

    def __repr__(self) -> str:
        return str(self.inner)

    def lines(self) -> Table:
        """A row for each line that reaches the data, indexed by `name`, with its `flux` and `err`."""
        rows = [(pair.Key, pair.Value.Flux, pair.Value.Error) for pair in self.inner.Lines]
        unit = "erg / (s cm2)"
        table = Table(rows=rows, names=["name", "flux", "err"], dtype=[str, float, float], units=[None, unit, unit])
        table.add_index("name")
        return table

    @python_errors()
    def row(self) -> Table:
        """The object's row in a catalogue of redshifts, with its equivalent widths."""
        return to_table(self.inner.ToRow())

    @python_errors()
    def spectra(self, **options: Any) -> dict[str, Table]:
        """Each band's table of a `1D` file, with the data as f_λ in `flam` and `flam_err`. Takes `OnedOptions`."""
        tables = {}
        for band in self.inner.Fitter.OnedSpectrum(self.inner.BestFit, from_options(dotnet().OnedOptions(), options)):
            table, flam = to_table(band.ToTable()), band.ToFlambda()
            table["flam"], table["flam_err"] = to_numpy(flam.Item1), to_numpy(flam.Item2)
            table["flam"].unit = table["flam_err"].unit = _FLAM
            tables[band.Band] = table
        return tables

    @python_errors()
    def maps(self, **options: Any) -> dict[str, LineMap]:
        """The map of each line, by names such as "OIII". Takes `MapOptions`."""
        maps = self.inner.GetLineMaps(from_options(dotnet().MapOptions(), {"include_psfs": False, **options}))
        if maps is None:
            raise ValueError("line maps need a fit of beams that have a WCS")
        header = _convert.to_header(maps.Wcs.ToHeader())
        return {
            one.Name: LineMap(to_image(one.Line), to_image(one.Weight), to_image(one.Continuum), header.copy())
            for one in maps
        }

    @python_errors()
    def save(self, folder: _Path, *, figures: bool = True, overwrite: bool = False) -> list[str]:
        """Writes the products and the figures of `grizli fit`, and returns their paths."""
        products = dotnet("Grizli.Functional.Pipeline").FitProducts(self.inner)
        return list(products.Save(os.fspath(folder), figures, overwrite))


class Beams:
    """All the beams of one object: see `load`."""

    def __init__(self, inner: Any) -> None:
        self.inner = inner
        """The .NET MultiBeam."""
        self.id: int = inner.Id

    def __repr__(self) -> str:
        return str(self.inner)

    @python_errors()
    def with_photometry(self, table: Table) -> "Beams":
        """The same object with its fluxes from a table such as `grizli fit --photometry` takes."""
        system = dotnet("System")
        notices: list[str] = []
        points = self.inner.GetPhotometry(
            _convert.from_table(table), notice=system.Action[system.String](notices.append)
        )
        for notice in notices:
            warnings.warn(notice, stacklevel=3)
        if not list(points):
            raise ValueError(f"the table has no photometry of object {self.id}")
        library = dotnet()
        return Beams(library.GroupFitterExtensions.WithPhotometry[library.MultiBeam](self.inner, points))

    @python_errors()
    def fit(
        self, *, templates: Templates | None = None, prior: tuple[ArrayLike, ArrayLike] | None = None, **options: Any
    ) -> Fit:
        """Fits the redshift and the lines. A prior is redshifts and their densities. Takes `RedshiftOptions`."""
        if templates is not None:
            options = {"templates": templates.for_scan, "line_templates": templates.for_lines, **options}
        if prior is not None:
            options["prior"] = dotnet().RedshiftPrior(*map(_convert.from_numpy, prior))
        return Fit(self.inner.FitRedshift(from_options(dotnet().RedshiftOptions(), options)))


@dataclass(frozen=True)
class Run:
    """What a field's run left. The catalogue and the report are None if it stopped before them."""

    catalogue: Table | None
    report: str | None
    warnings: list[str]
    failures: list[str]


def load(paths: _Path | Iterable[_Path], *, calibration: _Path | None = None, **options: Any) -> Beams:
    """Reads an object's beams files. The calibration is $GRIZLI by default. Takes `BeamOptions`."""
    names = [os.fspath(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    system, library = dotnet("System"), dotnet()
    with python_errors():
        masks = from_options(library.BeamOptions(), options)
        return Beams(library.MultiBeam.Load(system.Array[system.String](names), _calibration(calibration), masks))


def default_continua(*, calibration: _Path | None = None) -> dict[str, tuple[_Reals, _Reals]]:
    """The wavelengths and f_λ of each continuum that a fit uses by default, as `templates` takes them."""
    with python_errors():
        return {
            one.Name: (to_numpy(one.Spectrum.CopyWavelength()), to_numpy(one.Spectrum.CopyFlux()))
            for one in dotnet().TemplateSet.WithFreeLines(_calibration(calibration))
            if not one.IsLine
        }


def templates(spectra: Mapping[str, tuple[ArrayLike, ArrayLike]], *, calibration: _Path | None = None) -> Templates:
    """Your own templates, each a name with rest wavelengths and f_λ. Make them once, and fit many objects.

    They get the usual emission lines, unless they have their own: templates of unit flux whose names begin "line ".
    """
    library = dotnet()
    with python_errors():
        own = [library.Template(name, _convert.from_spectrum(*arrays)) for name, arrays in spectra.items()]
        whole = library.TemplateSet(dotnet("System").Array[library.Template](own), _calibration(calibration))
        return Templates(whole, whole) if any(one.IsLine for one in own) else Templates(whole.WithUsualLines(), None)


def run(field: _Path, *, calibration: _Path | None = None, start: str | None = None, **options: Any) -> Run:
    """Reduces the exposures in a field's `RAW`, as `grizli run` does. Takes `RunOptions`, with `start` for `From`."""
    pipeline = dotnet("Grizli.Functional.Pipeline")
    with python_errors():
        chosen = {"calibration": _calibration(calibration), "from": start, **options}
        result = pipeline.FieldPipeline.Run(os.fspath(field), from_options(pipeline.RunOptions(), chosen))
        catalogue = result.Redshifts and to_table(dotnet().GTable.Read(result.Redshifts))
        return Run(catalogue, result.Report, list(result.Warnings), list(result.Failures))
