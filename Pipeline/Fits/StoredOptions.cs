using System.Text.Encodings.Web;
using System.Text.Json;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Templates;
using Grizli.Functional.Pipeline.Runs;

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

    /// <summary>The folder of the calibration, which has a card of its own.</summary>
    public string? CalibrationFolder { get; init; }

    public FitsCard Card => new(Keyword, Json, "The options that were given");

    public FitMethod Method =>
        Enum.TryParse<FitMethod>(Texts.GetValueOrDefault(FitRows.Method.Flag!), ignoreCase: true, out var method)
            ? method
            : FitRows.Defaults.Redshift.Method;

    private Dictionary<string, string> Texts => JsonSerializer.Deserialize<Dictionary<string, string>>(Json)!;

    public static StoredOptions Of(FitJob job)
    {
        // Do not store a fixed redshift: a revision supplies its own.
        job = job.HasFixedRedshift ? job with { Redshift = job.Redshift with { Range = null } } : job;
        string TextOf(Setting<FitJob> row) =>
            row.Kind.IsPath(row.TextOf(job)) ? Path.GetFullPath(row.TextOf(job)) : Text(row.ValueOf(job));
        return From(
            FitRows.All.Where(row => row.Differs(job, FitRows.Defaults)).ToDictionary(row => row.Flag!, TextOf)
        );
    }

    /// <summary>The options in a product's primary header; null for one of release 0.2.0.</summary>
    public static StoredOptions? In(FitsHeader header) => header.GetString(Keyword) is { } json ? new(json) : null;

    /// <summary>The options recorded in an object's fit in a folder.</summary>
    /// <param name="folder">The folder of products.</param>
    /// <param name="name">The object's <c>root_id</c>.</param>
    /// <param name="otherwise">
    /// Fallback options, used if there is no fit, and for those that release 0.2.0 did not record.
    /// </param>
    public static StoredOptions OfFit(string folder, string name, StoredOptions otherwise)
    {
        string[] paths = [Path.Combine(folder, $"{name}.full.fits"), Path.Combine(folder, $"{name}.row.fits")];
        if (Array.Find(paths, path => File.Exists(path) && ProductFolder.IsOurs(path)) is not { } product)
        {
            return otherwise;
        }

        using var file = FitsFile.Open(product);
        var options = In(file[0].Header) ?? OfEarlierRelease(file, otherwise.Texts);
        return options with { CalibrationFolder = file[0].Header.Name("G_CALDIR") };
    }

    /// <summary>
    /// The fit options in a field's parameter file, given the field's <c>Extractions</c>. Empty for any other folder.
    /// </summary>
    public static StoredOptions OfField(string folder) =>
        Surveys.CorrectionTable.FieldOf(folder) is { } field
        && Path.Combine(field, RunParameterFile.Name) is var path
        && File.Exists(path)
            ? Of(RunParameterFile.Read(path).Parameters.Fit)
            : From([]);

    /// <summary>Whether these are the same options, however their text is escaped.</summary>
    public bool IsSameAs(StoredOptions other) => Texts.SequenceEqual(other.Texts);

    /// <summary>Applies the stored options to a job, except those whose flags were given.</summary>
    /// <exception cref="IOException">A stored option names a file that no longer exists.</exception>
    public FitJob Complete(FitJob job, IReadOnlySet<string> given)
    {
        if (!given.Contains("--calibration") && Directory.Exists(CalibrationFolder))
        {
            job = job.Recalibrated(CalibrationFolder);
        }

        var texts = Texts;
        foreach (var row in FitRows.All.Where(row => texts.ContainsKey(row.Flag!) && !given.Contains(row.Flag!)))
        {
            var (flag, text) = (row.Flag!, texts[row.Flag!]);
            if (row.Kind.IsPath(text) && !Path.Exists(text))
            {
                throw new InputException(text, $"the first fit had it as {flag}, and it is not there; give {flag}");
            }

            job = row.Apply(job, new(flag, row.Kind.HasItems ? text.Split(',') : [text]));
        }

        return job;
    }

    private static StoredOptions From(Dictionary<string, string> texts) => new(JsonSerializer.Serialize(texts, Plain));

    /// <summary>
    /// Recovers the options of a release 0.2.0 fit: some have their own cards, and others are inferred from its
    /// results.
    /// </summary>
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
            .. FitRows.All.Select(row =>
                (row.Flag!, (row.Card ?? row.LibraryCard) is { } card ? primary.Name(card) : null)
            ),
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

    private static string Text(object? value) => string.Join(',', ValueKind.Texts(value));
}
