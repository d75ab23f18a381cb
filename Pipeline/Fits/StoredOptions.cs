using System.Globalization;
using System.Text.Encodings.Web;
using System.Text.Json;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Templates;
using Grizli.Functional.Pipeline.Runs;
using static System.FormattableString;

namespace Grizli.Functional.Pipeline;

/// <summary>
/// The options of a fit that are not at their defaults, as its products record them, so that a revision can take them.
/// </summary>
/// <param name="Json">An object with the text of each option under its flag.</param>
internal sealed record StoredOptions(string Json)
{
    private const string Keyword = "G_OPTS";

    private static readonly JsonSerializerOptions Plain = new()
    {
        Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
    };

    private static readonly Option[] Options =
    [
        new(
            "--method",
            job => job.Redshift.Method,
            (job, text) => job with { Redshift = job.Redshift with { Method = Enum.Parse<FitMethod>(text, true) } }
        ),
        new(
            "--wave-error",
            job => job.Redshift.WavelengthError,
            (job, text) => job with { Redshift = job.Redshift with { WavelengthError = Real(text) } }
        ),
        new(
            "--z-range",
            job => job.Redshift.Range is var (low, high) && low < high ? (low, high) : null,
            (job, text) => job with { Redshift = job.Redshift with { Range = Pair(text) } }
        ),
        new(
            "--dz",
            job => job.Redshift.Steps,
            (job, text) => job with { Redshift = job.Redshift with { Steps = Pair(text) } }
        ),
        new(
            "--fwhm",
            job => job.Redshift.Fwhm,
            (job, text) => job with { Redshift = job.Redshift with { Fwhm = Real(text) } }
        ),
        new(
            "--lines",
            job => job.Redshift.LineNames,
            (job, text) => job with { Redshift = job.Redshift with { LineNames = text.Split(',') } }
        ),
        new(
            "--bad-angle-threshold",
            job => job.Redshift.BadAngleThreshold,
            (job, text) => job with { Redshift = job.Redshift with { BadAngleThreshold = Real(text) } }
        ),
        new(
            "--fcontam",
            job => job.Beams.ContaminationFactor,
            (job, text) => job with { Beams = job.Beams with { ContaminationFactor = Real(text) } }
        ),
        new(
            "--sys-err",
            job => job.Beams.SystematicError,
            (job, text) => job with { Beams = job.Beams with { SystematicError = Real(text) } }
        ),
        new(
            "--min-mask",
            job => job.Beams.MinMask,
            (job, text) => job with { Beams = job.Beams with { MinMask = Real(text) } }
        ),
        new(
            "--min-sens",
            job => job.Beams.MinSensitivity,
            (job, text) => job with { Beams = job.Beams with { MinSensitivity = Real(text) } }
        ),
        new("--ebv", job => job.Beams.Ebv, (job, text) => job with { Beams = job.Beams with { Ebv = Real(text) } }),
        new(
            "--restore-medfilt",
            job => job.Beams.RestoreMedianFilter,
            (job, text) => job with { Beams = job.Beams with { RestoreMedianFilter = bool.Parse(text) } }
        ),
        new("--psf", job => job.AsPoint, (job, text) => job with { AsPoint = bool.Parse(text) }),
        new(
            "--scale-photometry",
            job => job.Extras.ScaleOrder,
            (job, text) => job with { Extras = job.Extras with { ScaleOrder = (int)Real(text) } }
        ),
        new(
            "--stars",
            job => job.Extras.Stars,
            (job, text) => job with { Extras = job.Extras with { Stars = bool.Parse(text) } }
        ),
        new(
            "--trace-shift",
            job => job.Extras.TraceShift,
            (job, text) => job with { Extras = job.Extras with { TraceShift = bool.Parse(text) } }
        ),
        new(
            "--line-width",
            job => job.Extras.LineWidth,
            (job, text) => job with { Extras = job.Extras with { LineWidth = bool.Parse(text) } }
        ),
        new(
            "--map-scale",
            job => job.Maps.PixelScale,
            (job, text) => job with { Maps = job.Maps with { PixelScale = Real(text) } }
        ),
        new("--map-size", job => job.Maps.Size, (job, text) => job with { Maps = job.Maps with { Size = Real(text) } }),
        new(
            "--pixfrac",
            job => job.Maps.Pixfrac,
            (job, text) => job with { Maps = job.Maps with { Pixfrac = Real(text) } }
        ),
        new(
            "--kernel",
            job => job.Maps.Kernel,
            (job, text) => job with { Maps = job.Maps with { Kernel = Enum.Parse<DrizzleKernel>(text, true) } }
        ),
        new(
            "--map-row-offset",
            job => job.Maps.RowOffset,
            (job, text) => job with { Maps = job.Maps with { RowOffset = Real(text) } }
        ),
        new(
            "--no-corrections",
            job => !job.Calibration.ApplyCorrections,
            (job, text) => Recalibrated(job, corrects: !bool.Parse(text))
        ),
        OfFile(
            "--sensitivity",
            job => job.Calibration.SensitivityFile,
            (job, path) => Recalibrated(job, sensitivity: path)
        ),
        OfFile(
            "--conf",
            job => job.Beams.ConfigurationPath,
            (job, path) => job with { Beams = job.Beams with { ConfigurationPath = path } }
        ),
        OfFile("--templates", job => job.TemplatePath, (job, path) => job with { TemplatePath = path }),
        OfFile("--line-templates", job => job.LineTemplatePath, (job, path) => job with { LineTemplatePath = path }),
        OfFile(
            "--photometry",
            job => job.Extras.PhotometryPath,
            (job, path) => job with { Extras = job.Extras with { PhotometryPath = path } }
        ),
        OfFile(
            "--prior",
            job => job.Extras.PriorPath,
            (job, path) => job with { Extras = job.Extras with { PriorPath = path } }
        ),
    ];

    /// <summary>The cards in which release 0.2.0 has an option's own value.</summary>
    private static readonly (string Flag, string Keyword)[] EarlierCards =
    [
        ("--method", "G_METHOD"),
        ("--wave-error", "G_WAVERR"),
        ("--fwhm", "G_FWHM"),
        ("--bad-angle-threshold", "G_BADANG"),
        ("--fcontam", "G_FCONT"),
        ("--sys-err", "G_SYSERR"),
        ("--min-mask", "G_MINMSK"),
        ("--min-sens", "G_MINSEN"),
        ("--ebv", "MW_EBV"),
        ("--psf", "G_PSF"),
        ("--trace-shift", "G_SHIFT"),
        ("--pixfrac", "PIXFRAC"),
        ("--kernel", "DRIZKRNL"),
        ("--map-row-offset", "G_MAPOFF"),
        ("--photometry", "G_PHOT"),
        ("--prior", "G_PRIORF"),
    ];

    /// <summary>The folder of the calibration, which has a card of its own.</summary>
    public string? CalibrationFolder { get; init; }

    public FitsCard Card => new(Keyword, Json, "The options that were given");

    private Dictionary<string, string> Texts => JsonSerializer.Deserialize<Dictionary<string, string>>(Json)!;

    public static StoredOptions Of(FitJob job)
    {
        var usual = new FitJob(new(job.Calibration.Root));
        return From(
            Options
                .Where(option => option.TextOf(job) != option.TextOf(usual))
                .ToDictionary(option => option.Flag, option => option.TextOf(job))
        );
    }

    /// <summary>Those of an object's fit in a folder.</summary>
    /// <param name="folder">The folder of products.</param>
    /// <param name="name">The object's <c>root_id</c>.</param>
    /// <param name="otherwise">Stand in where there is no fit, and for those that release 0.2.0 did not record.</param>
    public static StoredOptions OfFit(string folder, string name, StoredOptions otherwise)
    {
        string[] paths = [Path.Combine(folder, $"{name}.full.fits"), Path.Combine(folder, $"{name}.row.fits")];
        if (Array.Find(paths, path => File.Exists(path) && ProductFolder.IsOurs(path)) is not { } product)
        {
            return otherwise;
        }

        using var file = FitsFile.Open(product);
        var options = file[0].Header.GetString(Keyword) is { } json
            ? new(json)
            : OfEarlierRelease(file, otherwise.Texts);
        return options with { CalibrationFolder = file[0].Header.Name("G_CALDIR") };
    }

    /// <summary>
    /// Those of the parameter file of the field whose <c>Extractions</c> a folder is. None for any other folder.
    /// </summary>
    public static StoredOptions OfField(string folder) =>
        Surveys.CorrectionTable.FieldOf(folder) is { } field
        && Path.Combine(field, RunParameterFile.Name) is var path
        && File.Exists(path)
            ? Of(RunParameterFile.Read(path).Parameters.Fit)
            : From([]);

    /// <summary>The job with each of these options whose flag was not given.</summary>
    /// <exception cref="IOException">One names a file that is gone.</exception>
    public FitJob Complete(FitJob job, IReadOnlySet<string> given)
    {
        if (!given.Contains("--calibration") && Directory.Exists(CalibrationFolder))
        {
            job = Recalibrated(job, CalibrationFolder);
        }

        var texts = Texts;
        return Options
            .Where(option => texts.ContainsKey(option.Flag) && !given.Contains(option.Flag))
            .Aggregate(job, (completed, option) => option.Set(completed, texts[option.Flag]));
    }

    private static StoredOptions From(Dictionary<string, string> texts) => new(JsonSerializer.Serialize(texts, Plain));

    private static StoredOptions OfEarlierRelease(FitsFile file, Dictionary<string, string> texts)
    {
        var (primary, scan) = (file[0].Header, file.Find("ZFIT_STACK")?.Header ?? FitsHeader.Empty);
        var (templates, lineTemplates) = (primary.Name("G_TEMPL"), primary.Name("G_LTEMPL"));
        var isUsual =
            templates == TemplateChoice.BuiltIn
            || templates == Path.Combine(primary.Name("G_CALDIR") ?? "", "templates", "fsps");
        var (map, terms) = (
            file.Find("DSCI"),
            scan.Count(card => card.Keyword.StartsWith("G_SCAL", StringComparison.Ordinal))
        );
        var scale = map?.Header.GetDouble("PIXASEC");
        (string Flag, object? Value)[] found =
        [
            .. EarlierCards.Select(card => (card.Flag, primary.Name(card.Keyword))),
            (
                "--dz",
                (primary.GetDouble("G_DZ1"), primary.GetDouble("G_DZ2")) is ({ } coarse, { } fine)
                    ? (coarse, fine)
                    : null
            ),
            ("--no-corrections", !primary.GetBoolean("G_CORR")),
            ("--templates", isUsual ? null : templates),
            ("--line-templates", lineTemplates == templates ? null : lineTemplates),
            ("--scale-photometry", terms > 0 ? terms - 1 : null),
            ("--stars", scan.Contains("STARNAME") ? true : null),
            ("--line-width", scan.Contains("LINEFWHM") ? true : null),
            ("--map-scale", scale),
            ("--map-size", scale is { } step ? Math.Round(step * map!.Shape[0], 9) : null),
        ];
        foreach (var (flag, value) in found.Where(option => option.Value is not null))
        {
            texts[flag] = Text(value);
        }

        return From(texts);
    }

    private static Option OfFile(string flag, Func<FitJob, string?> get, Func<FitJob, string, FitJob> set) =>
        new(
            flag,
            job => get(job) is { } path ? Path.GetFullPath(path) : null,
            (job, path) =>
                Path.Exists(path)
                    ? set(job, path)
                    : throw new InputException(
                        path,
                        $"the first fit had it as {flag}, and it is not there; give {flag}"
                    )
        );

    private static FitJob Recalibrated(
        FitJob job,
        string? folder = null,
        bool? corrects = null,
        string? sensitivity = null
    ) =>
        job with
        {
            Calibration = new(folder ?? job.Calibration.Root)
            {
                ApplyCorrections = corrects ?? job.Calibration.ApplyCorrections,
                SensitivityFile = sensitivity ?? job.Calibration.SensitivityFile,
            },
        };

    private static string Text(object? value) =>
        value switch
        {
            (double first, double second) => Invariant($"{first},{second}"),
            IEnumerable<string> names => string.Join(',', names),
            bool or Enum => value.ToString()!.ToLowerInvariant(),
            _ => Invariant($"{value}"),
        };

    private static double Real(string text) => double.Parse(text, CultureInfo.InvariantCulture);

    private static (double, double) Pair(string text) => (Real(text.Split(',')[0]), Real(text.Split(',')[1]));

    private sealed record Option(string Flag, Func<FitJob, object?> Get, Func<FitJob, string, FitJob> Set)
    {
        public string TextOf(FitJob job) => Text(Get(job));
    }
}
