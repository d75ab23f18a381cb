using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Pipeline.Archives;
using Grizli.Functional.Pipeline.Calibrations;
using static System.FormattableString;

namespace Grizli.Functional.Pipeline.Prep;

/// <summary>Flat-fields a JWST <c>rate</c> file, and the background that is subtracted from it.</summary>
internal static class JwstFlat
{
    /// <summary>The flags of a flat's pixel that the observatory's pipeline does not correct.</summary>
    private const int NoFlat = (int)(JwstQuality.DoNotUse | JwstQuality.NoFlatField);

    /// <summary>A flat that leaves under this share of the pixels is not a flat.</summary>
    private const double LeastUsableShare = 0.5;

    public static void Apply(PrepExposure exposure, PrepOptions options, StepLog log)
    {
        if (IsApplied(exposure))
        {
            return;
        }

        if (options.UseSkyflats && SkyFlat(exposure, log) is { } own)
        {
            Divide(exposure, own, Read(exposure, own));
            exposure.Note("SKYFLAT", Path.GetFileName(own), "applied in place of CRDS's flat");
            return;
        }

        if (exposure.Reference("flat", "flat") is not { } path)
        {
            return;
        }

        var flat = Read(exposure, path);
        if (FlatField.isUnity(flat))
        {
            var name = Path.GetFileName(path);
            if (ImagingFlat(exposure, log) is not { } imaging)
            {
                exposure.Warn(
                    $"flat skipped: {name} is all ones, and the field has no imaging flat for {exposure.Mode.Band}; "
                        + $"remove {Path.GetFileName(log.Context.Layout.Choices)}, and 'grizli fetch' asks CRDS for one"
                );
                return;
            }

            exposure.Warn($"{name} is all ones, so the imaging flat {Path.GetFileName(imaging)} is applied instead");
            (path, flat) = (imaging, Read(exposure, imaging));
        }

        Divide(exposure, path, flat);
        exposure.Note("R_FLAT", $"crds://{Path.GetFileName(path)}", "flat reference file");
    }

    /// <summary>
    /// The flat that a background must be divided by to match an exposure; null if none. The observatory subtracts
    /// CRDS's backgrounds before it applies the flat, so they contain it. A model of the sky does not, and nor does a
    /// file that Python grizli has divided in place, so the pixels decide.
    /// </summary>
    public static Grid<float>? Within(PrepExposure exposure, string background)
    {
        var path = exposure.AppliedFlat
            ?? (IsApplied(exposure) ? exposure.Reference("flat", "division of the background by the flat") : null);
        if (path is null)
        {
            return null;
        }

        var flat = Read(exposure, path);
        return FlatField.isIn(exposure.Under<float>(0, background), flat) ? flat : null;
    }

    private static void Divide(PrepExposure exposure, string path, Grid<float> flat)
    {
        exposure.Change((chip, _) => ChipImageModule.flatten(NoFlat, flat, chip));
        exposure.Note("S_FLAT", "COMPLETE", "flat field correction");
        exposure.AppliedFlat = path;
    }

    /// <summary>
    /// The user's flat from images of the sky, under Python grizli's name for it. NIRISS's grisms have flats of their
    /// own, and take none.
    /// </summary>
    private static string? SkyFlat(PrepExposure exposure, StepLog log)
    {
        var name = $"{exposure.Primary.Label("DETECTOR")}-{exposure.Mode.Band}-clear_skyflat".ToLowerInvariant();
        var stem = Path.Combine(log.Context.Calibration.Root, "CONF", "NircamSkyFlat", name);
        return exposure.Mode is { Camera: CameraKind.Niriss, Grism: not null }
            ? null
            : log.Seek($"{stem}.fits", $"{stem}_smooth.fits");
    }

    private static bool IsApplied(PrepExposure exposure) => exposure.Primary.Label("S_FLAT") == "COMPLETE";

    /// <summary>A flat on the exposure's pixels, with NaN where it cannot be used.</summary>
    private static Grid<float> Read(PrepExposure exposure, string path) => Interop.WithFileErrors(path, () =>
        {
            var flat = FlatField.screen(
                NoFlat,
                exposure.FlagsUnder(0, path).ToOption(),
                exposure.Under<float>(0, path)
            );
            if (FlatField.usableShare(flat) is < LeastUsableShare and var share)
            {
                throw new InputException(
                    path,
                    Invariant(
                        $"it is no flat: only {100 * share:F0}% of its pixels are unflagged and within 0.6 to 1.8"
                    )
                );
            }

            return flat;
        });

    /// <summary>The flat that CRDS chose for one of the field's direct exposures with the same detector and band.</summary>
    private static string? ImagingFlat(PrepExposure exposure, StepLog log)
    {
        bool Suits(string path)
        {
            using var file = FitsFile.Open(path);
            var header = file[0].Header;
            return header.Label("DETECTOR") == exposure.Primary.Label("DETECTOR")
                && header.Label("FILTER") == exposure.Mode.Band
                && header.Label("PUPIL") == "CLEAR"
                && !FlatField.isUnity(Read(exposure, path));
        }

        return CrdsChoice
            .Read(log.Context.Layout.Choices)
            .Where(choice => choice.Type == "flat")
            .Select(choice => choice.File)
            .Distinct()
            .Select(name => ReferenceName.Parse(name) is { } parsed ? exposure.Seek(parsed) : null)
            .OfType<string>()
            .FirstOrDefault(Suits);
    }
}
