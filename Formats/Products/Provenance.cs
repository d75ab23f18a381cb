using Grizli.Functional.Core;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Products;

/// <summary>The cards by which a product records how it was made. Settings begin with G_, which Python grizli leaves free.</summary>
internal static class Provenance
{
    /// <summary>The keyword for what was fitted, and its value for stacks.</summary>
    public const string Input = "G_INPUT",
        Stacks = "stacks";

    /// <summary>The keyword for the corrected redshift of an object that was revised.</summary>
    public const string Revised = "G_ZREV";

    /// <summary>The configurations, sensitivities and pixel areas of the beams.</summary>
    public static string[] FilesOf(Target target, Calibration calibration) =>
        [
            .. target
                .BeamsValue.DistinctBy(beam => (beam.Disperser.Configuration.Name, beam.Disperser.Order.Name))
                .SelectMany(beam => FilesOf(beam, calibration))
                .Distinct(),
        ];

    /// <summary>The masks and weights, and the calibration files of the beams.</summary>
    public static FitsCard[] OfBeams(Target target, MaskRules mask, Calibration calibration)
    {
        var files = FilesOf(target, calibration);
        return
        [
            new("GRIZLIV", ProductFolder.Version, "Version of Grizli.Functional"),
            new(Input, StackBeam.areAll(target) ? Stacks : "beams", "What was fitted"),
            new("G_FCONT", mask.ContaminationFactor, "--fcontam"),
            new("G_SYSERR", mask.SystematicError, "--sys-err"),
            new("G_MINMSK", mask.MinModel, "--min-mask"),
            new("G_MINSEN", mask.MinSensitivity, "--min-sens"),
            new("G_RESID", mask.MaskResiduals, "Whether faint outliers are masked"),
            new("G_CONTSN", mask.ContaminationLimit, "Contamination above this S/N is masked"),
            new("G_MODSN", mask.ModelLimit, "where the model is below this S/N"),
            new("G_CORR", calibration.ApplyCorrections, "Whether configurations are corrected"),
            new("G_CALDIR", calibration.Root),
            new("NCALFILE", files.Length, "Calibration files of the beams"),
            .. files.Select((file, i) => new FitsCard($"CALF{i + 1:000}", file)),
        ];
    }

    /// <summary>The settings of the scan and of the lines.</summary>
    public static FitsCard[] OfFit(ObjectFit fit)
    {
        var (settings, scan) = (fit.Settings, fit.Settings.Search);
        var width = fit
            .Templates?.Value.Set.TemplatesValue.Select(template => template.Fwhm.ToNullable())
            .FirstOrDefault(fwhm => fwhm is not null);
        FitsCard[] cards =
        [
            new("G_METHOD", Word(scan.Method), "--method"),
            new("G_WAVERR", scan.Method == FitMethod.Calibrated ? scan.WavelengthError : null, "--wave-error"),
            new("G_ZLOW", scan.Low, "--z-range"),
            new("G_ZHIGH", scan.High, "--z-range"),
            new("G_DZ1", scan.CoarseStep, "--dz"),
            new("G_DZ2", scan.FineStep, "--dz"),
            new("G_PRIOR", scan.Prior is not null, "Whether p(z) includes a prior"),
            new("G_SOLVER", Word(scan.Fit.Solver), "Of the scan"),
            new("G_LSOLVE", Word(settings.LineFit.Solver), "Of the lines"),
            new("G_BKG", scan.Fit.FitBackground, "Whether each beam has a free background"),
            new("G_HUBER", scan.Fit.HuberDelta, "Where the Huber loss turns linear, sigma"),
            new("G_BADANG", settings.BadAngle, "--bad-angle-threshold"),
            new("G_FWHM", width, "--fwhm"),
            new("G_IGM", fit.Scan?.Value.Set.Igm is not null, "Whether the tables in igm/ were at hand"),
        ];
        return Array.FindAll(cards, card => card.Value is not null);
    }

    /// <summary>The same extensions, with more cards in the primary header.</summary>
    public static Hdu[] Stamp(IReadOnlyList<Hdu> hdus, IEnumerable<FitsCard> cards) =>
        [Hdu.Primary(hdus[0].Header.Before(cards)), .. hdus.Skip(1)];

    private static string Word(Enum choice) => choice.ToString().ToLowerInvariant();

    private static IEnumerable<string> FilesOf(Beam beam, Calibration calibration)
    {
        var optics = beam.Disperser;
        var label = optics.Configuration.Name;
        string?[] names =
        [
            label,
            File.Exists(label)
                ? RecordedReferences
                    .Recall(beam.Cards.Grism(), calibration, null)
                    .Configuration(label, ObservingMode.FromHeaders(beam.Cards.Grism()).Detector)
                    .SensitivityPath(optics.Order.Name)
                : null,
            optics.Configuration.PixelArea is null ? null : calibration.PixelAreaPath,
            PsfModels.FileOf(optics.Configuration),
        ];
        return names.OfType<string>();
    }
}
