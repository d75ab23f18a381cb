using Grizli.Functional.Core;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Instruments;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Formats.Units;

namespace Grizli.Functional.Formats.Mosaics;

/// <summary>The camera and the filter that the header of an exposure or of a mosaic names.</summary>
internal sealed record DirectBand(string Instrument, string Detector, string Filter, bool IsGrism)
{
    public const string GrowthFile = "hst_encircled_energy.fits";

    public InstrumentSpec Spec => ObservingMode.Parse(Instrument, Filter, Detector).Spec;

    public bool IsOptical => Spec.IsOptical;

    /// <summary>
    /// The band's label in Python grizli's mosaic names, which tells apart cameras that share a filter's name.
    /// </summary>
    public string Label =>
        string.Concat(Filter.ToLowerInvariant().Where(char.IsAsciiLetterOrDigit)) + Spec.MosaicSuffix;

    public static DirectBand Of(FitsHeader header)
    {
        var mode = ObservingMode.FromHeaders(header);
        return new(mode.Instrument, mode.Detector, mode.Band ?? "CLEAR", mode.Grism is not null);
    }

    /// <summary>The chips of an exposure, without their pixels.</summary>
    public static Chip[] Chips(string path)
    {
        using var file = FitsFile.Open(path);
        return Array.ConvertAll(ExposureFile.Extensions(file), extension =>
        {
            var own = ChipHdus.Of(file, extension).Science.Header;
            var header = CountRates.AsRates(ExposureFile.Merge(own, file[0].Header));
            return new Chip(
                path,
                extension,
                header,
                ExposureFile.Identify(header, Path.GetFileName(path)),
                Sky.WcsHeader.Read(own, file)
            );
        });
    }

    /// <summary>The zero point of an image's pixels as they are stored.</summary>
    public static ZeroPoint ZeroPointOf(FitsHeader header, string path)
    {
        if (ImageZeroPoint.Describe(header, path) is not { Photflam: { } photflam, Photplam: { } pivot })
        {
            throw new InputException(
                path,
                $"it needs PHOTFLAM and PHOTPLAM, which are not known for its filter '{Of(header).Filter}'"
            );
        }

        return new(photflam.Value, pivot.Value);
    }

    /// <summary>Radii in arcseconds, and the share of a star's light within each, if the calibration folder has them.</summary>
    public Tuple<double[], double[]>? Growth(Calibration calibration)
    {
        if (Spec.GrowthColumn is not { } column)
        {
            return null;
        }

        var path = GrowthPath(calibration);
        var table = File.Exists(path) ? calibration.Once(GrowthFile, () => TableFile.Read(path)) : null;
        if (table?.Find($"{column},{Filter}".ToLowerInvariant())?.ToDoubles() is not { } shares)
        {
            return null;
        }

        var radii = table.Find("radius")?.ToDoubles() ?? [];
        if (radii.Length == 0 || !radii.SequenceEqual(radii.Order()) || !Array.TrueForAll(shares, share => share > 0))
        {
            throw new InputException(path, "it needs a column of ascending radii, and positive shares of light");
        }

        return Tuple.Create(radii, shares);
    }

    /// <summary>Why there is no curve of growth.</summary>
    public string LacksGrowth(Calibration calibration)
    {
        var path = GrowthPath(calibration);
        return Spec.GrowthColumn is not null && !File.Exists(path)
            ? $"{path} is missing; {calibration.Remedy(Spec.Kind)}"
            : $"{path} has no curve for {Instrument} {Filter}";
    }

    private static string GrowthPath(Calibration calibration) =>
        calibration.IrefPlaces(GrowthFile).FirstOrDefault(File.Exists) ?? calibration.IrefPlaces(GrowthFile).First();
}
