using System.Globalization;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Tests.Support;

/// <summary>The real beams and calibration beside the checkout, each loaded once.</summary>
public static class RealData
{
    private static readonly Lazy<RedshiftOptions> Peer = new(() =>
        new()
        {
            Templates = TemplateSet.Load(CalibrationFile("templates/redshift-templates.fits.gz"), Calibration),
            LineTemplates = TemplateSet.Load(CalibrationFile("templates/lines-templates.fits.gz"), Calibration),
        }
    );

    public static Calibration Calibration { get; } = new(Repository.Shared("data/calibration"));

    /// <summary>Python grizli's own two sets of templates.</summary>
    public static RedshiftOptions PeerTemplates => Peer.Value;

    public static string NirissPath => Repository.Shared("data/beams/niriss_jw01324001001_test.beams.fits");

    public static string CalibrationFile(string relative) => Path.Combine(Calibration.Root, relative);

    /// <summary>A calibration folder of links to the real one's entries, with NIRISS's flight set besides.</summary>
    public static Calibration WithFlightNiriss(string folder) =>
        LinkedCalibration.WithFlightNiriss(Repository.Shared("data"), folder);

    public static string BeamsPath(int id) => Repository.Shared($"data/beams/j033216m2743_00{id}.beams.fits");

    public static MultiBeam Beams(int id) => MultiBeam.Load(BeamsPath(id), Calibration);

    public static FitsFile Product(int id, string kind) =>
        FitsFile.Open(Repository.Shared($"reference/ers{id}/j033216m2743_00{id}.{kind}.fits.gz"));

    /// <summary>The rows of a CSV file of the reference, after its header.</summary>
    public static string[][] Rows(string relative) =>
        [.. File.ReadLines(Repository.Shared("reference/" + relative)).Skip(1).Select(line => line.Split(','))];

    public static double Number(string text) => double.Parse(text, CultureInfo.InvariantCulture);
}
