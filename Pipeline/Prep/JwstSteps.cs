using Grizli.Functional.Core;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Sky;

namespace Grizli.Functional.Pipeline.Prep;

/// <summary>The calibration steps for a JWST <c>rate</c> file, which stays in DN/s.</summary>
internal static class JwstSteps
{
    public static void ApplyFlat(PrepExposure exposure)
    {
        if (exposure.Primary.Label("S_FLAT") != "COMPLETE" && exposure.Reference("flat", "flat") is { } flat)
        {
            exposure.Change(
                (chip, c) =>
                    ChipImageModule.flatten(
                        (int)(JwstQuality.DoNotUse | JwstQuality.NoFlatField),
                        exposure.Under<float>(c, flat),
                        chip
                    )
            );
            exposure.Note("R_FLAT", $"crds://{Path.GetFileName(flat)}", "flat reference file");
            exposure.Note("S_FLAT", "COMPLETE", "flat field correction");
        }
    }

    public static void NotePhotometry(PrepExposure exposure)
    {
        if (
            exposure.Mode.Grism is null
            && !exposure.Primary.Contains("PHOTFLAM")
            && exposure.Reference("photom", "photometry") is { } photom
        )
        {
            var point = ImagingPhotom.Read(photom, exposure.Mode);
            exposure.Note("R_PHOTOM", $"crds://{Path.GetFileName(photom)}", "photometric reference file");
            exposure.Note("PHOTFNU", point.Janskys, "Jy for 1 DN/s");
            exposure.Note("PHOTFLAM", point.Photflam, "erg/s/cm2/A for 1 DN/s");
            exposure.Note("PHOTPLAM", point.Pivot, "Angstrom");
        }
    }

    /// <summary>
    /// Removes 1/f stripes from a sky-subtracted exposure. A full frame is read by four amplifiers, a subarray by one.
    /// </summary>
    public static void Destripe(PrepExposure exposure, PrepOptions options)
    {
        if (exposure.Mode.Spec.FastAxis is not { } fastAxis || !options.OneoverfCorrection)
        {
            return;
        }

        var byRow = Math.Abs(exposure.Primary.GetInteger("FASTAXIS") ?? fastAxis) == 1;
        exposure.Change(
            (chip, c) =>
            {
                var amplifiers = (int)(
                    exposure.Primary.GetInteger("NOUTPUTS")
                    ?? ((byRow ? chip.Rates.Columns : chip.Rates.Rows) == 2048 ? 4 : 1)
                );
                var (even, rms) = SkyLevel.destripe(byRow, amplifiers, exposure.Smear, chip);
                exposure.Note(c, "ONEFRMS", rms, "rms of the 1/f stripes that were removed");
                return even;
            }
        );
    }

    public static void Distort(PrepExposure exposure, Calibration calibration)
    {
        // Without the telescope's attitude, the header's WCS is all that there is.
        if (exposure.Chips[0].Wcs.Terms.Sip.Order >= 0 || !exposure.Headers[0].Contains("V2_REF"))
        {
            return;
        }

        if ((exposure.Reference("distortion", null) ?? JwstWcs.Seek(exposure.Primary, calibration).Path) is { } path)
        {
            exposure.Change((chip, _) => ChipImageModule.withWcs(JwstWcs.Read(exposure.File, calibration, path), chip));
            exposure.Note("R_DISTOR", $"crds://{Path.GetFileName(path)}", "distortion reference file");
        }
        else
        {
            exposure.Reference("distortion", "distortion");
        }
    }
}
