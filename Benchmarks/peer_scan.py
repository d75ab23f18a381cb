"""Prints the seconds of CPU that Python grizli takes to scan a beams file, once it is warm."""

import sys
import time

from astropy.utils.data import conf
from grizli import multifit, utils

conf.allow_internet = False

beams = multifit.MultiBeam(
    sys.argv[1], fcontam=0.2, sys_err=0.03, min_mask=0.05, min_sens=0.02, mask_resid=False, verbose=False
)
templates = utils.load_templates(fwhm=1200, line_complexes=True, fsps_templates=True)
beams.xfit_redshift(templates=templates, zr=[1.7, 1.8], dz=[0.004, 0.0004], verbose=False)

start = time.process_time()
beams.xfit_redshift(templates=templates, zr=[0.05, 3.4], dz=[0.004, 0.0004], verbose=False)
print(time.process_time() - start)
