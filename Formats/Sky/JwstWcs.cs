using Grizli.Functional.Core;
using Grizli.Functional.Formats.Asdf;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Instruments;

namespace Grizli.Functional.Formats.Sky;

/// <summary>The WCS of a JWST exposure. A rate file has no distortion in its header, so that is fitted to a CRDS file.</summary>
internal static class JwstWcs
{
    /// <summary>Reads the WCS, in the detector's own orientation.</summary>
    /// <param name="file">The exposure.</param>
    /// <param name="calibration">Where distortion files are.</param>
    /// <param name="distortionPath">A distortion file to use whatever the header has.</param>
    /// <param name="force">Whether to fit even if the header has SIP terms.</param>
    /// <param name="offsetPath">A filteroffset file to use in place of the one that the header names.</param>
    public static Wcs Read(
        FitsFile file,
        Calibration calibration,
        string? distortionPath = null,
        bool force = false,
        string? offsetPath = null
    )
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
        var offset = (offsetPath ?? RecordedReferences.Find(primary, "filteroffset", calibration, file.Path))
            is { } offsets
            ? FilterOffsets.Read(offsets, Elements.Wheels(primary))
            : new PixelPoint(0, 0);
        var corner = new PixelPoint(
            (primary.GetDouble("SUBSTRT1") ?? 1) - 1 + offset.X,
            (primary.GetDouble("SUBSTRT2") ?? 1) - 1 + offset.Y
        );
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
    /// Finds the distortion file: the one that the header names, else the detector's for both wheels, for the band
    /// without a grism, or for any band. A coronagraphic mask or a weak lens moves the image, so its files and the
    /// others never stand in for each other.
    /// </summary>
    public static Found Seek(FitsHeader primary, Calibration calibration)
    {
        var (mode, wheels) = (ObservingMode.FromHeaders(primary), Elements.Wheels(primary));
        if (RecordedReferences.Find(primary, "distortion", calibration, null) is { } named)
        {
            return new(named, []);
        }

        Found Newest(Predicate<string> suits) =>
            ConfigurationSearch.Reference(calibration, mode, "distortion", scope =>
                scope.Mode.Detector == mode.Detector && Array.Exists(scope.Wheels, suits)
            );
        Found? For(string setting) =>
            Newest(other => Elements.Setting(other) == setting) is { Path: not null } found ? found : null;
        return For(Elements.Setting(wheels))
            ?? For(Elements.ImagingSetting(wheels))
            ?? Newest(other => Elements.Parse(other).Unknown == Elements.Parse(wheels).Unknown);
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
