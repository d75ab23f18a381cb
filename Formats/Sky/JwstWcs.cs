using Grizli.Functional.Core;
using Grizli.Functional.Formats.Asdf;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Sky;

/// <summary>The WCS of a JWST exposure. A rate file has no distortion in its header, so that is fitted to a CRDS file.</summary>
internal static class JwstWcs
{
    /// <summary>Reads the WCS, in the detector's own orientation.</summary>
    /// <param name="file">The exposure.</param>
    /// <param name="calibration">Where distortion files are.</param>
    /// <param name="distortionPath">A distortion file to use whatever the header has.</param>
    /// <param name="force">Whether to fit even if the header has SIP terms.</param>
    public static Wcs Read(FitsFile file, Calibration calibration, string? distortionPath = null, bool force = false)
    {
        if (file.Find("SCI") is not { IsPlane: true } found)
        {
            throw new InputException(file.Path, "not a rate or cal exposure: it has no SCI image of two axes");
        }

        var science = found;
        var (header, primary) = (science.Header, file[0].Header);
        if (!force && distortionPath is null && header.Contains("A_ORDER"))
        {
            return WcsHeader.Read(header, file);
        }

        var path = distortionPath ?? Find(file.Path, primary, calibration);
        var reference = calibration.Once("distortion " + Path.GetFullPath(path), () => ReadDistortion(path));
        var mode = ObservingMode.FromHeaders(primary);
        if (reference.Mode.Detector != "" && reference.Mode.Detector != mode.Detector)
        {
            throw new InputException(
                path,
                $"it is for the detector {reference.Mode.Detector}, but {file.Path} is from {mode.Detector}"
            );
        }

        double Real(string key) =>
            header.GetDouble(key)
            ?? throw new InputException(file.Path, $"SCI has no {key}, which says where the telescope pointed");
        var attitude = new Attitude(
            Real("V2_REF"),
            Real("V3_REF"),
            new SkyPoint(Real("RA_REF"), Real("DEC_REF")),
            Real("ROLL_REF"),
            header.GetDouble("VA_SCALE") ?? 1
        );
        var corner = new PixelPoint((primary.GetDouble("SUBSTRT1") ?? 1) - 1, (primary.GetDouble("SUBSTRT2") ?? 1) - 1);
        var frame = science.Bounds();
        var middle = new PixelPoint((frame.Columns - 1) / 2.0, (frame.Rows - 1) / 2.0);
        return Interop.WithFileErrors(path, () =>
            SipFit.fit(
                frame,
                middle,
                Interop.Function<PixelPoint, SkyPoint>(pixel =>
                    SipFit.throughTelescope(reference.Model, corner, attitude, pixel)
                )
            )
        );
    }

    /// <summary>
    /// Finds the distortion file: the one that the header names, else the detector's for this band, else the detector's
    /// for any band.
    /// </summary>
    public static Found Seek(FitsHeader primary, Calibration calibration)
    {
        var mode = ObservingMode.FromHeaders(primary);
        var named =
            primary.Label("R_DISTOR") is { } name && name.EndsWith(".asdf", StringComparison.Ordinal)
                ? ConfigurationSearch.Named(calibration, name, mode.Instrument)
                : null;
        Found Newest(Func<ObservingMode, bool> suits) =>
            ConfigurationSearch.Reference(calibration, mode, "distortion", other =>
                other.Detector == mode.Detector && suits(other)
            );
        return named is { Path: not null } ? named
            : Newest(other => other.Band == mode.Band) is { Path: not null } own ? own
            : Newest(_ => true);
    }

    private static string Find(string exposure, FitsHeader primary, Calibration calibration)
    {
        if (Seek(primary, calibration) is var found && found.Path is { } path)
        {
            return path;
        }

        throw new InputException(
            exposure,
            $"its header has no SIP distortion, and there is no distortion file for {ObservingMode.FromHeaders(primary).Detector}. Run the JWST pipeline's assign_wcs step on it, "
                + $"or fetch that file from CRDS, as grizli fetch FIELD does for the exposures in FIELD/RAW; looked for {string.Join(", ", found.Places)}"
        );
    }

    private static DistortionFile ReadDistortion(string path)
    {
        var file = new AsdfFile(path);
        if (file.Root.Find("model") is not { } model)
        {
            throw new InputException(
                path,
                $"not a distortion file: it has no model, and its reftype is '{file.ReferenceType}'"
            );
        }

        return new(file.Mode, AsdfTransform.Read(model));
    }

    private sealed record DistortionFile(ObservingMode Mode, Transform Model);
}
