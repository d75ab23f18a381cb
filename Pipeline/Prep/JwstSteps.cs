using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Sky;

namespace Grizli.Functional.Pipeline.Prep;

/// <summary>The calibration steps for a JWST <c>rate</c> file, which stays in DN/s.</summary>
internal static class JwstSteps
{
    /// <summary>
    /// Gives a direct exposure its zero point, and records the files that CRDS chose for a grism's spectra.
    /// </summary>
    public static void NotePhotometry(PrepExposure exposure)
    {
        if (exposure.Mode.Grism is not null)
        {
            NoteReference(exposure, "specwcs");
            NoteReference(exposure, "photom");
        }
        else if (!exposure.Primary.Contains("PHOTFLAM") && exposure.Reference("photom", "photometry") is { } photom)
        {
            var point = ImagingPhotom.Read(photom, exposure.Primary, PixelArea(exposure));
            NoteReference(exposure, "photom");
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
                var (even, rms) = exposure.Mode.Grism is null
                    ? SkyLevel.destripe(byRow, amplifiers, chip).ToValueTuple()
                    : ModelledSky.Destripe(exposure, c, new(byRow, amplifiers));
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
            var offsets = ChosenFile(exposure, "filteroffset", "filter offset");
            exposure.Change(
                (chip, _) =>
                    ChipImageModule.withWcs(JwstWcs.Read(exposure.File, calibration, path, offsetPath: offsets), chip)
            );
            exposure.Note("R_DISTOR", $"crds://{Path.GetFileName(path)}", "distortion reference file");
        }
        else
        {
            exposure.Reference("distortion", "distortion");
        }
    }

    private static void NoteReference(PrepExposure exposure, string type)
    {
        if (exposure.NameOf(type) is { } name)
        {
            exposure.Note(RecordedReferences.Keyword(type), name.ToString(), $"{type} reference file");
        }
    }

    /// <summary>
    /// A reference file that not every mode has, recorded in the header. Only one that is named and missing gives a
    /// warning.
    /// </summary>
    private static string? ChosenFile(PrepExposure exposure, string type, string step)
    {
        if (exposure.NameOf(type) is null || exposure.Reference(type, step) is not { } path)
        {
            return null;
        }

        NoteReference(exposure, type);
        return path;
    }

    /// <summary>
    /// The steradians of the exposure's middle pixel, by the area file; null without one. A flat-fielded image holds
    /// surface brightness, and is drizzled as if all its pixels had that pixel's area.
    /// </summary>
    private static double? PixelArea(PrepExposure exposure)
    {
        if (ChosenFile(exposure, "area", "pixel area") is not { } path)
        {
            return null;
        }

        using var file = FitsFile.Open(path);
        if (file[0].Header.GetDouble("PIXAR_SR") is not { } nominal)
        {
            exposure.Skip("pixel area", $"PIXAR_SR of {Path.GetFileName(path)}");
            return null;
        }

        var areas = exposure.Under<float>(0, path);
        var relative = areas.Cells[(areas.Rows / 2 * areas.Columns) + (areas.Columns / 2)];
        if (!(nominal > 0 && relative is > 0.5f and < 2))
        {
            throw new InputException(path, "not an area file: it needs a positive PIXAR_SR, and relative areas near 1");
        }

        return nominal * relative;
    }
}
