#!/usr/bin/env bash
# Records how release 0.2.0 wrote stored.tar.gz. Do not run it with a later release: add a folder for that one.
# Usage: write.sh GRIZLI, in an empty folder whose path says nothing of the machine, since receipts hold full paths.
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

"$grizli" init field
sed -i -E 's/^(  maglim:) \[17, 26\]/\1 [17, 22]/; s/^(  size:) null/\1 12  /; s/^(  zr:) null/\1 [1, 1.6]/;
    s/^(  fcontam:) 0.2/\1 0.1/; s/^(    size:) 8/\1 1/' field/grizli.yml
"$grizli" run field --no-figures
"$grizli" fit field/Extractions --out fits --z-range 1 1.6 --fcontam 0.1 --map-size 1 --no-figures --json > fit.json

read -rp "Open field/Extractions/report.html, press ] twice, comment, grade 3, and export grades.csv to this folder. "

# The batch's products are the run's, byte for byte, so they are kept once. Receipts depend on the files' exact times.
for product in fits/*.fits; do
    cmp "$product" "field/Extractions/${product#fits/}"
    ln -f "$product" field/Extractions/
done
tar --format=posix --owner=0 --group=0 --numeric-owner --pax-option=delete=atime,delete=ctime -cf - \
    fit.json grades.csv fits field/grizli.yml field/.grizli/journal.jsonl field/Extractions/*.fits \
    field/Prep/{*g01_flt.fits,*.GrismFLT.fits,*-ir.cat.fits,*_seg.fits,*_phot.fits} | gzip -9n > stored.tar.gz
