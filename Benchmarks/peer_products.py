"""Prints the seconds of CPU that Python grizli takes to fit a beams file and write its products, once it is warm."""

import os
import shutil
import sys
import time

from astropy.utils.data import conf
from grizli import fitting, utils

conf.allow_internet = False

name = os.path.basename(sys.argv[1])
shutil.copyfile(sys.argv[1], name)
root, number = name.split(".")[0].rsplit("_", 1)
settings = dict(
    t0=utils.load_templates(fwhm=1200, line_complexes=True, fsps_templates=True),
    t1=utils.load_templates(fwhm=1200, line_complexes=False, fsps_templates=True),
    group_name=root,
    root=root,
    fcontam=0.2,
    sys_err=0.03,
    min_mask=0.05,
    min_sens=0.02,
    dz=[0.004, 0.0004],
    fitter=["nnls", "bounded"],
    bad_pa_threshold=0,
    fit_only_beams=True,
    fit_beams=False,
    get_ir_psfs=False,  # they would be downloaded
    pline=dict(kernel="point", pixfrac=0.2, pixscale=0.1, size=8, wcs=None),
    verbose=False,
)
fitting.run_all(int(number), zr=[1.7, 1.8], **settings)

start = time.process_time()
fitting.run_all(int(number), zr=[0.05, 3.4], **settings)
print(time.process_time() - start)
