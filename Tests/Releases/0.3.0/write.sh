#!/usr/bin/env bash
# Records how release 0.3.0 wrote stored.tar.gz, which holds what 0.2.0 could not store: a field whose fits are packed,
# one of them revised. Do not run it with a later release: add a folder for that one.
# Usage: write.sh GRIZLI, in an empty folder whose path says nothing of the machine, since records hold full paths.
set -euo pipefail
grizli=$1
export GRIZLI=calibration GRIZLI_OFFLINE=1
mkdir -p calibration field/RAW

cat > sources.csv <<CSV
id,ra,dec,mag,z,re,flux_Ha,flux_OIII
1,150.002,1.9997,21.0,1.35,0.2,1e-15,1e-15
2,150.002,2.0003,22.5,1.10,0.2,3e-16,2e-16
CSV
"$grizli" simulate --camera ideal --catalog sources.csv --at 150 2 --frame 48 240 --exposures 1 \
    --direct-exptime 600 --keep-sky --out simulated
cp simulated/*_flt.fits simulated/direct/*_flt.fits field/RAW

printf 'fit_args: {zr: [1, 1.6]}\nextract_args: {products: none, size: 12, maglim: [17, 23]}\n' > field/grizli.yml
"$grizli" run field --no-figures
printf 'id,z_corrected\n2,1.1\n' > field/corrected.csv
"$grizli" fit --revise field/corrected.csv --no-figures
cp field/Extractions/field_redshifts.fits redshifts.fits

tar --format=posix --owner=0 --group=0 --numeric-owner --pax-option=delete=atime,delete=ctime -cf - \
    redshifts.fits field/grizli.yml field/grizli-corrections.ecsv field/.grizli field/Extractions/{*.pack.fits,.grizli/batch.json} \
    field/Prep/{*g01_flt.fits,*.GrismFLT.fits,*-ir.cat.fits,*_seg.fits,*_phot.fits} | gzip -9n > stored.tar.gz
