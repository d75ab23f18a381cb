using System.Text.RegularExpressions;

namespace Grizli.Functional.Pipeline.Surveys;

/// <summary>
/// The form in which release 0.2.0 put a batch's settings into its fingerprint. Its receipts stay current only while
/// this form is kept, so nothing is added here: <see cref="Fingerprint.OfJob"/> appends any other row of the table.
/// </summary>
internal static partial class EarlierFingerprint
{
    /// <summary>Templates of the fingerprint's text, in which each flag is replaced by its value.</summary>
    private static readonly string[] Values =
    [
        "BeamOptions { ContaminationFactor = --fcontam, SystematicError = --sys-err, MinMask = --min-mask, "
            + "MinSensitivity = --min-sens, MaskResiduals = True, ContaminationMask = (10, 3), Ebv = , "
            + "ConfigurationPath = , RestoreMedianFilter = --restore-medfilt, GroupName =  }",
        "RedshiftOptions { Method = --method, WavelengthError = --wave-error, Range = --z-range, Steps = --dz, "
            + "Zoom = True, Prior = , Templates = , LineTemplates = , Fwhm = --fwhm, LineNames = , "
            + "AddedPolynomial = , LineComplexes = True, Solver = Nnls, LineSolver = Bounded, FitBackground = True, "
            + "HuberDelta = 4, Uncertainties = All, PolynomialOrder = 3, SplineResolution = 30, "
            + "StudentLikelihood = False, BadAngleThreshold = --bad-angle-threshold, Threads = 1 } --lines",
        "MapOptions { Size = --map-size, PixelScale = --map-scale, Angle = 0, Wcs = , Kernel = --kernel, "
            + "Pixfrac = --pixfrac, Lines = , MinSignalToNoise = 4, RemoveOtherLines = True, MaskRatio = Infinity, "
            + "Remove4959 = True, IncludeSegmentation = True, IncludePsfs = True, RowOffset = --map-row-offset } ",
        "ExtraSteps { PhotometryPath = , ScaleOrder = --scale-photometry, PriorPath = , Stars = --stars, "
            + "TraceShift = --trace-shift, LineWidth = --line-width }",
        "--psf --no-corrections",
    ];

    /// <summary>The flags that name files, in the groups that share a fingerprint.</summary>
    private static readonly string[][] Files =
    [
        ["--conf", "--sensitivity"],
        ["--templates"],
        ["--line-templates"],
        ["--photometry"],
        ["--prior"],
    ];

    private static readonly HashSet<string> Flags =
    [
        .. Values.SelectMany(text => Flag().Matches(text).Select(match => match.Value)),
        .. Files.SelectMany(flags => flags),
    ];

    public static bool Has(Setting row) => Flags.Contains(row.Flag!);

    public static IEnumerable<string> PartsOf(FitJob job)
    {
        object? ValueOf(string flag) => FitRows.All.Single(row => row.Flag == flag).ValueOf(job);
        string TextOf(string flag) =>
            ValueOf(flag) switch
            {
                bool isOff when flag == "--no-corrections" => $"{!isOff}",
                IEnumerable<string> names => string.Join(',', names),
                ValueTuple<double, double> pair => $"({string.Join(", ", ValueKind.Texts(pair))})",
                var value => FormattableString.Invariant($"{value}"),
            };
        return
        [
            .. Values.Select(text => Flag().Replace(text, match => TextOf(match.Value))),
            .. Files.Select(flags => Fingerprint.OfFiles(flags.Select(flag => (string?)ValueOf(flag)))),
        ];
    }

    [GeneratedRegex("--[a-z-]+")]
    private static partial Regex Flag();
}
