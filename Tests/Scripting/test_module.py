"""The Python module, on a reduced field: test_module.py FIELD. PythonTests runs it."""

import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from unittest import mock

import numpy as np
from astropy import units
from astropy.io import fits
from astropy.table import MaskedColumn, Table
from astropy.wcs import WCS
from numpy.testing import assert_allclose, assert_array_equal

import grizli_functional as gf
from grizli_functional import _convert, _runtime

BEAMS = sorted(Path(sys.argv.pop()).glob("Extractions/*.beams.fits"))[0]


def product(kind):
    return str(BEAMS).replace(".beams.", f".{kind}.")


class Fits(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.galaxy = gf.load(BEAMS)
        cls.fit = cls.galaxy.fit(threads=1)

    def test_scan_and_row_are_those_of_the_tools_files(self):
        scan, row = fits.getdata(product("full"), "ZFIT_STACK"), Table.read(product("row"))
        assert_allclose(self.fit.redshifts, scan["zgrid"], rtol=1e-6)
        assert_allclose(self.fit.pdf, scan["pdf"], rtol=1e-5, atol=1e-20)
        assert_allclose(self.fit.row()["redshift"], row["redshift"])
        assert_allclose(self.fit.lines().loc["Ha"]["flux"], row["flux_Ha"][0], rtol=1e-6)

    def test_spectra_and_maps_are_those_of_the_tools_files(self):
        ((band, spectrum),) = self.fit.spectra().items()
        stored = fits.getdata(product("1D"), band)
        lit = stored["flat"] > 0
        assert_allclose(spectrum["flam"][lit], stored["flux"][lit] / stored["flat"][lit], rtol=1e-5)
        image = self.fit.maps()["Ha"]
        with fits.open(product("full"), memmap=False) as full:
            pixels, header = full["LINE", "Ha"].data, full["LINE", "Ha"].header
        assert_allclose(image.line, pixels, atol=1e-5 * pixels.max())
        assert_allclose(WCS(image.header).wcs_pix2world(3, 9, 0), WCS(header).wcs_pix2world(3, 9, 0), rtol=1e-10)

    def test_options_reach_the_library(self):
        fit = self.galaxy.fit(range=np.array([2, 3]), method="Calibrated", line_names=["OII"], threads=np.int64(1))
        self.assertTrue(2 <= fit.z <= 3)
        self.assertIsNotNone(fit.inner.Classes)
        self.assertEqual(["OII"], list(fit.lines()["name"]))
        self.assertEqual(0.5, gf.load([BEAMS], contamination_factor=0.5).inner.Options.ContaminationFactor)

    def test_own_templates_get_the_usual_lines_unless_they_have_their_own(self):
        flat = {"flat": ([900, 30000], [1, 1])}
        line = {"line mine": ([0, 6540, 6565, 6590, 1e6], [0, 0, 0.04, 0, 0])}
        near = (self.fit.z - 0.05, self.fit.z + 0.05)
        usual, own = (self.galaxy.fit(templates=gf.templates(given), range=near) for given in (flat, flat | line))
        self.assertIn("Ha", usual.lines()["name"])
        self.assertEqual(["mine"], list(own.lines()["name"]))
        assert_allclose([usual.z, own.z], self.fit.z, atol=0.005)

    def test_photometry_comes_from_a_table(self):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "filters").mkdir()
            Path(folder, "filters", "box.dat").write_text("12000 0\n12010 1\n13000 1\n13010 0\n")
            table = Table({"filter": ["box"], "flux": [20.0] * units.uJy, "error": [2.0] * units.uJy})
            galaxy = gf.load(BEAMS, calibration=folder)
            (point,) = galaxy.with_photometry(table).inner.Photometry
            with self.assertWarnsRegex(UserWarning, "Jy"):
                galaxy.with_photometry(Table({"filter": ["box"], "flux": [20.0], "error": [2.0]}))
        assert_allclose(point.Flux, 20e-29 * 2.998e18 / 12500**2, rtol=0.01)

    def test_faults_are_pythons_errors(self):
        self.assertRaisesRegex(OSError, "absent.fits", gf.load, "absent.fits")
        self.assertRaisesRegex(TypeError, "no option 'zrange'", self.galaxy.fit, zrange=(1, 2))
        self.assertRaisesRegex(TypeError, "option threads", self.galaxy.fit, threads="many")
        self.assertRaisesRegex(ValueError, "grizli, calibrated", self.galaxy.fit, method="best")
        self.assertRaises(ValueError, self.galaxy.fit, range=(3, 1))
        self.assertRaisesRegex(ValueError, "not finite", gf.templates, {"a": ([1, 2], [1, np.nan])})
        self.assertRaisesRegex(ValueError, "masked", gf.templates, {"a": ([1, 2], np.ma.array([1, 2], mask=[0, 1]))})


class Conversions(unittest.TestCase):
    def test_table_comes_back_whole(self):
        table = Table({"name": ["a", "é"], "id": MaskedColumn([2**62 + 1, 0], mask=[False, True]), "ok": [True, False]})
        table["cells"] = np.arange(12, dtype=">f4").reshape(2, 6)[:, ::2] * units.uJy
        back = _convert.to_table(_convert.from_table(table))
        for name in table.colnames:
            self.assertEqual(table[name].tolist(), back[name].tolist())
        self.assertEqual((units.uJy, np.float32), (back["cells"].unit, back["cells"].dtype))

    def test_quantities_become_angstroms_and_flam(self):
        spectrum = _convert.from_spectrum([1, 2] * units.um, [1, 1] * units.uJy)
        assert_allclose(_convert.to_numpy(spectrum.CopyWavelength()), [1e4, 2e4])
        assert_allclose(_convert.to_numpy(spectrum.CopyFlux()), [2.99792e-19, 0.74948e-19], rtol=1e-5)

    def test_empty_array_comes_back(self):
        assert_array_equal(_convert.to_numpy(_convert.from_numpy([])), np.empty(0))


class Finding(unittest.TestCase):
    def test_variable_that_names_another_folder_is_refused(self):
        with mock.patch.dict(os.environ, GRIZLI_LIBRARIES=str(BEAMS.parent)):
            self.assertRaisesRegex(ImportError, "GRIZLI_LIBRARIES is", gf.find_libraries)

    def test_without_the_tool_the_message_says_how_to_install_it(self):
        with (
            mock.patch.dict(os.environ, GRIZLI_LIBRARIES="", PATH="", DOTNET_CLI_HOME=str(BEAMS.parent)),
            mock.patch.object(_runtime, "__file__", str(BEAMS)),
        ):
            self.assertRaisesRegex(ImportError, "dotnet tool install", gf.find_libraries)

    def test_without_pythonnet_the_message_names_it(self):
        with mock.patch.dict(sys.modules, pythonnet=None):
            self.assertRaisesRegex(ImportError, "needs pythonnet", _runtime._start.__wrapped__)

    def test_without_dotnet_the_message_names_it(self):
        script = f"import runpy; runpy.run_path({_runtime.__file__!r})['dotnet']()"
        elsewhere = {**os.environ, "DOTNET_ROOT": str(BEAMS.parent)}
        outcome = subprocess.run([sys.executable, "-c", script], env=elsewhere, capture_output=True, text=True)
        self.assertIn("install the .NET 10 runtime", outcome.stderr)


unittest.main()
