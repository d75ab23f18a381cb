"""Reduces a field from Python, and refits its brightest galaxy with a template of our own.

python samples/from_python.py FIELD OUTPUT_FOLDER
"""

import sys
from pathlib import Path

import numpy as np

import grizli_functional as gf

field, output = map(Path, sys.argv[1:])

catalogue = gf.run(field, figures=False).catalogue
assert catalogue is not None, "the run stopped before its catalogue"
catalogue["id", "mag", "redshift"].pprint()

brightest = catalogue["id"][np.nanargmin(catalogue["mag"])]
galaxy = gf.load(field.glob(f"Extractions/*_{brightest:05d}.beams.fits"))

# A quasar's continuum, beside the usual ones.
wave = np.arange(900.0, 30000.0, 50.0)
templates = gf.templates({**gf.default_continua(), "power law": (wave, (wave / 5000) ** -1.5)})

fit = galaxy.fit(templates=templates, range=(0.2, 3.0))
print(f"z = {fit.z:.4f}, and p(z) has {fit.pdf.size} points")

lines = fit.lines()
lines[lines["flux"] > 5 * lines["err"]].pprint()

for band, spectrum in fit.spectra().items():
    print(f"{band} peaks at {spectrum['wave'][np.nanargmax(spectrum['flam'] / spectrum['flam_err'])]:.0f} A")

for name, image in fit.maps(lines=["Ha"], size=3).items():
    print(f"The map of {name} has {image.line.shape} pixels")

print(*fit.save(output), sep="\n")
