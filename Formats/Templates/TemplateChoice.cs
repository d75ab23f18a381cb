using Grizli.Functional.Core;

namespace Grizli.Functional.Formats.Templates;

/// <summary>The two template sets of a fit, and where they came from.</summary>
/// <param name="ForScan">Continua with line complexes.</param>
/// <param name="ForLines">Continua with free lines.</param>
/// <param name="ScanOrigin">The path of the scan's set, or <see cref="BuiltIn"/>.</param>
/// <param name="LineOrigin">The path of the line fit's set, or <see cref="BuiltIn"/>.</param>
internal sealed record TemplateChoice(TemplateSet ForScan, TemplateSet ForLines, string ScanOrigin, string LineOrigin)
{
    public const string BuiltIn = "built-in analytic continua";

    /// <summary>The calibration's continua, or else the built-in ones, with our lines.</summary>
    public static TemplateChoice Default(Calibration calibration) =>
        calibration.Once("sets", () => Read(calibration, null, null));

    /// <summary>
    /// A FITS file is a whole set. A folder or a text file gets our lines unless it has lines of its own. Without a second
    /// path, the second set has the continua of the first.
    /// </summary>
    public static TemplateChoice From(Calibration calibration, string? forScan, string? forLines) =>
        forScan is null && forLines is null ? Default(calibration) : Read(calibration, forScan, forLines);

    private static TemplateChoice Read(Calibration calibration, string? forScan, string? forLines)
    {
        var igm = calibration.Igm.ToOption();
        TemplateSet Set(string origin, Template[] templates, string? path, LineSet lines)
        {
            var isWhole = templates.Any(IsLine) || (path is not null && TemplateFiles.IsSet(path));
            return Interop.WithFileErrors(origin, () =>
                isWhole ? TemplateSetModule.create(igm, templates) : UsualLines.create(lines, igm, templates)
            );
        }

        var (first, origin) = forScan is null
            ? DefaultContinua(calibration)
            : Tuple.Create(TemplateFiles.Read(forScan), forScan);
        var second = forLines is null ? [.. first.Where(template => !IsLine(template))] : TemplateFiles.Read(forLines);
        return new TemplateChoice(
            Set(origin, first, forScan, LineSet.Complexes),
            Set(forLines ?? origin, second, forLines, LineSet.Free),
            origin,
            forLines ?? origin
        );
    }

    private static bool IsLine(Template template) => template.Kind.IsLine;

    private static Tuple<Template[], string> DefaultContinua(Calibration calibration) =>
        calibration.Once("continua", () =>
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
