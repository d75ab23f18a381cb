using Grizli.Functional.Core;

namespace Grizli.Functional.Formats.Templates;

/// <summary>The two sets of a fit, and where they came from.</summary>
/// <param name="ForScan">Continua with line complexes.</param>
/// <param name="ForLines">Continua with free lines.</param>
/// <param name="ScanOrigin">A path, or <see cref="BuiltIn"/>.</param>
/// <param name="LineOrigin">The same for the second set.</param>
internal sealed record TemplateChoice(TemplateSet ForScan, TemplateSet ForLines, string ScanOrigin, string LineOrigin)
{
    public const string BuiltIn = "built-in analytic continua";

    /// <summary>The calibration's continua, or else the built-in ones, with our lines at a width in km/s.</summary>
    public static TemplateChoice Default(Calibration calibration, double fwhm) => calibration.Once(FormattableString.Invariant($"sets {fwhm}"), () =>
    {
        var (continua, origin) = DefaultContinua(calibration);
        var (forScan, forLines) = Recipe.sets(calibration.Igm.ToOption(), fwhm, continua);
        return new TemplateChoice(forScan, forLines, origin, origin);
    });

    /// <summary>
    /// A FITS file is a whole set. A folder or a text file gets our lines unless it has lines of its own. Without a second
    /// path, the second set has the continua of the first.
    /// </summary>
    public static TemplateChoice From(Calibration calibration, string? forScan, string? forLines, double fwhm)
    {
        if (forScan is null && forLines is null)
        {
            return Default(calibration, fwhm);
        }

        TemplateSet Set(string origin, Template[] templates, bool isWhole, Func<double, Template[]> lines) => Interop.Blaming(origin, () =>
            TemplateSetModule.create(calibration.Igm.ToOption(), isWhole || templates.Any(IsLine) ? templates : [.. templates, .. lines(fwhm)]));

        var (first, origin) = forScan is null ? DefaultContinua(calibration) : Tuple.Create(TemplateFiles.Read(forScan), forScan);
        var second = forLines is null ? [.. first.Where(template => !IsLine(template))] : TemplateFiles.Read(forLines);
        return new TemplateChoice(
            Set(origin, first, forScan is not null && TemplateFiles.IsSet(forScan), Lines.complexes),
            Set(forLines ?? origin, second, forLines is not null && TemplateFiles.IsSet(forLines), Lines.free),
            origin,
            forLines ?? origin);
    }

    private static bool IsLine(Template template) => template.Kind.IsLine;

    private static Tuple<Template[], string> DefaultContinua(Calibration calibration) => calibration.Once("continua", () =>
    {
        var folder = Path.Combine(calibration.Root, "templates", "fsps");
        if (!Directory.Exists(folder) || !Directory.EnumerateFiles(folder).Any())
        {
            return Tuple.Create(Continua.builtIn(), BuiltIn);
        }

        // Python grizli keeps other models in the folder, beside the twelve that it fits.
        var usual = Directory.GetFiles(folder, "fsps_QSF_12_v3_nolines_0??.dat");
        return Tuple.Create(usual.Length > 0 ? TemplateFiles.ReadAll(usual) : TemplateFiles.Read(folder), folder);
    });
}
