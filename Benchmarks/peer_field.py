"""Prints Python grizli's seconds of CPU to load a simulated field, model it, refine it and extract a source."""

import glob
import gzip
import os
import shutil
import sys

from astropy.utils.data import conf
from grizli import multifit

conf.allow_internet = False


def cpu() -> float:
    """With that of its children, in which the first model is made."""
    return sum(os.times()[:4])


for path in glob.glob(os.path.join(sys.argv[1], "*.fits*")):
    with (gzip.open if path.endswith(".gz") else open)(path, "rb") as packed:
        with open(os.path.basename(path).removesuffix(".gz"), "wb") as plain:
            shutil.copyfileobj(packed, plain)

times = [cpu()]
field = multifit.GroupFLT(
    grism_files=sorted(glob.glob("isim*_flt.fits")),
    ref_file="simfield-f140w_drz_sci.fits",
    seg_file="simfield-ir_seg.fits",
    catalog="simfield-ir.cat.fits",
    pad=(64, 256),
    cpu_count=-1,
    verbose=False,
)
times.append(cpu())
field.compute_full_model(mag_limit=25, coeffs=[1.1, -0.5], cpu_count=1, store=False)
times.append(cpu())
for _ in range(3):
    field.refine_list(poly_order=3, mag_limits=[16, 24], max_coeff=5, verbose=False)
times.append(cpu())

sources = field.catalog["NUMBER"][field.catalog["MAG_AUTO"] < 23.5][::10]
written = 0
for number in sources:
    if beams := field.get_beams(number, size=32):
        multifit.MultiBeam(beams, group_name="peer", verbose=False).write_master_fits(verbose=False)
        written += 1
each = (cpu() - times[-1]) / written
print(*(after - before for before, after in zip(times[:-1], times[1:], strict=True)), each)
