using System.Text.RegularExpressions;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Asdf;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Formats.Templates;
using Microsoft.FSharp.Core;

namespace Grizli.Functional.Formats.Configurations;

/// <summary>A configuration in any of the five formats, with its sensitivities and its corrections.</summary>
internal sealed partial class ConfigurationFile
{
    private readonly Calibration calibration;
    private readonly SunTables? sun;
    private readonly List<string> applied = [];
    private readonly Dictionary<string, string> sensitivityPaths = [];

    public ConfigurationFile(string path, Calibration calibration, string? detector)
    {
        (Path, this.calibration) = (path, calibration);
        if (path == ConfigurationModule.ideal.Name)
        {
            (Mode, Configuration) = (ObservingMode.Parse("IDEAL", "IDEAL"), ConfigurationModule.ideal);
            return;
        }

        sun = SunTables.Is(path) ? new(path, calibration) : null;
        Keywords = sun is not null || OpticalModelFile.Is(path) || AsdfFile.Is(path) ? null : new KeywordFile(path);
        IsAxe = Keywords?.Keywords.Any(key => key.StartsWith("DISPX_", StringComparison.OrdinalIgnoreCase)) == false;
        Order[] orders;
        if (OpticalModelFile.Is(path))
        {
            var model = new OpticalModelFile(path, calibration, detector);
            Mode = model.Mode;
            orders =
            [
                .. model
                    .Read()
                    .Select(trace => ReadOrder(model, trace))
                    .OrderBy(order => order.Name, StringComparer.Ordinal),
            ];
        }
        else if (IsAxe)
        {
            var (instrument, camera) = (Keywords!.Text("INSTRUMENT") ?? "", Keywords.Text("CAMERA"));
            Mode = ObservingMode.Parse(
                instrument,
                $"{Keywords.Text("GFILTER")} {System.IO.Path.GetFileName(path)}",
                camera
            );
            var statesCamera = $"{instrument}/{camera}".Equals(
                $"{Mode.Instrument}/{Mode.Detector}",
                StringComparison.OrdinalIgnoreCase
            );
            WantsPixelArea = statesCamera && Mode.Spec.HasPixelAreaMap;
            orders =
            [
                .. AxeFile
                    .OrderNames(Keywords)
                    .Select(name =>
                        AxeFile.ReadOrder(Keywords, name, ReadSensitivity(name, $"SENSITIVITY_{name}", null))
                    ),
            ];
        }
        else
        {
            (Mode, var curves) =
                sun is not null ? sun.Read()
                : Keywords is null ? SpecwcsFile.Read(new AsdfFile(path))
                : GrismconfFile.Read(Keywords);
            WantsPixelArea = Mode.Spec.HasPixelAreaMap;
            orders = [.. curves.Select(ReadOrder).OrderBy(order => order.Name, StringComparer.Ordinal)];
        }

        Configuration = new Configuration(
            path,
            Array.ConvertAll(orders, Correct),
            (WantsPixelArea ? calibration.PixelArea : null).ToOption(),
            psf: null
        );
    }

    public string Path { get; }

    /// <summary>The keywords of an aXe or GRISMCONF file; null for the others.</summary>
    public KeywordFile? Keywords { get; }

    public bool IsAxe { get; }

    /// <summary>The observing mode, as far as the file and its name tell.</summary>
    public ObservingMode Mode { get; }

    public Configuration Configuration { get; }

    public bool WantsPixelArea { get; }

    /// <summary>Whether the user's sensitivity replaces the file's, which is that of one band.</summary>
    public bool HasGivenSensitivity => calibration.SensitivityFile is not null;

    /// <summary>Whether the first order has a sensitivity, without which no spectrum can be fitted.</summary>
    public bool HasSensitivity => SensitivityPath("A") is not null;

    /// <summary>A warning if the sensitivities date from before launch; else null.</summary>
    public Warning? PrelaunchWarning =>
        SensitivityPath("A") is { } curve
        && Mode.Spec.PrelaunchError(System.IO.Path.GetFileName(Path), System.IO.Path.GetFileName(curve)) is { } error
            ? WarningModule.prelaunchSensitivity(
                $"{Mode.Instrument}'s sensitivities date from before launch, so {error}; use a configuration from flight (--conf); {calibration.Remedy(Mode.Camera)}"
            )
            : null;

    /// <summary>The chip that the file states, or that its name does; null if neither does.</summary>
    public int? Chip => ChipText is ['1' or '2'] digit ? digit[0] - '0' : null;

    /// <summary>The reference FWCPOS at which the traces were measured, if they rotate with the filter wheel.</summary>
    public double? WheelReference =>
        Configuration.Orders.FirstOrDefault()?.Geometry switch
        {
            Geometry.Axe axe => axe.Item.WheelReference.ToNullable(),
            Geometry.Curve curve => curve.Item.Pivot?.Value.ReferenceAngle,
            _ => null,
        };

    /// <summary>The descriptions of the corrections that were made.</summary>
    public string[] Applied => [.. applied.Distinct()];

    private string? ChipText =>
        Keywords?.Text("OPTKEY1") == "CCDCHIP"
            ? Keywords.Text("OPTVAL1")
            : ChipName().Match(System.IO.Path.GetFileName(Path)).Value;

    private string Folder => System.IO.Path.GetDirectoryName(System.IO.Path.GetFullPath(Path))!;

    /// <summary>The file that gave an order its sensitivity, if any did.</summary>
    public string? SensitivityPath(string order) => sensitivityPaths.GetValueOrDefault(order);

    /// <summary>
    /// Reads a curve per Å, or one of count rate per Jy in a column, which needs the order's dispersion.
    /// </summary>
    private static SensitivityCurve ReadCurve(string path, ParametricTrace? trace)
    {
        var table = TableFile.Read(path);
        var curve = CurveTable.Read(path, table, "sensitivity", SunTables.RatePerJansky);
        if (table.Find(SunTables.RatePerJansky) is null && !SunTables.Is(path))
        {
            return new(path, Sensitivity.inAngstroms(curve));
        }

        if (trace is null)
        {
            throw new InputException(path, $"a curve in {SunTables.RatePerJansky} cannot go with an aXe configuration");
        }

        return new(
            path,
            Interop.WithFileErrors(path, () =>
                Sensitivity.ofRatePerJansky(ParametricTraceModule.dispersion(trace), curve)
            )
        );
    }

    [GeneratedRegex("(?<=CHIP|CCD)[12]")]
    private static partial Regex ChipName();

    private Order ReadOrder(ParametricOrder order) =>
        Interop.WithFileErrors(
            Path,
            () =>
                ConfigurationModule.parametricOrder(
                    order.Trace,
                    ReadSensitivity(
                        ParametricTraceModule.letter(order.Trace.Diffraction),
                        order.SensitivityKey,
                        order.Trace
                    )
                ),
            FormattableString.Invariant($"order {order.Trace.Diffraction}: ")
        );

    private Order ReadOrder(OpticalModelFile model, OpticalTrace trace)
    {
        var number = trace.Terms.OrderNumber;
        var sensitivity = ReadSensitivity(ParametricTraceModule.letter(number), trace: null, () =>
            ReadCurve(model.SensitivityPath(number), null)
        );
        return Interop.WithFileErrors(
            Path,
            () => ConfigurationModule.opticalOrder(trace, sensitivity),
            FormattableString.Invariant($"order {number}: ")
        );
    }

    private Correction[] CorrectionsOf(string order) => [.. Corrections.matching(Identity(order), order)];

    private string Identity(string order) =>
        calibration.ApplyCorrections && sun is null
            ? string.Join(
                ' ',
                IsAxe ? "aXe:" : Mode.Instrument,
                IsAxe ? System.IO.Path.GetFileName(Path) : $"{Version()}/{System.IO.Path.GetFileName(Path)}",
                Keywords?.Text("GFILTER"),
                Keywords?.Text(
                    IsAxe ? $"SENSITIVITY_{order}"
                    : order == "B" ? "SENSITIVITY_0"
                    : ""
                )
            )
            : "";

    /// <summary>
    /// The version from the folder's name. NIRCam's versions share file names, and differ only by folder.
    /// </summary>
    private string Version() => System.IO.Path.GetFileName(Folder) is ['V', >= '0' and <= '9', ..] name ? name : "";

    private Order Correct(Order order)
    {
        applied.AddRange(
            CorrectionsOf(order.Name).Where(row => !row.Change.IsPreferSensitivity).Select(row => row.Description)
        );
        return Corrections.apply(Identity(order.Name), order);
    }

    /// <summary>
    /// Reads an order's sensitivity. A missing curve is an error only once the order is dispersed: traces need none.
    /// </summary>
    private FSharpResult<Spectrum, string> ReadSensitivity(string order, string? key, ParametricTrace? trace) =>
        ReadSensitivity(order, trace, () => Own(key, trace));

    private FSharpResult<Spectrum, string> ReadSensitivity(
        string order,
        ParametricTrace? trace,
        Func<SensitivityCurve> own
    )
    {
        try
        {
            (sensitivityPaths[order], var curve) = Given(order, trace) ?? Preferred(order) ?? own();
            return FSharpResult<Spectrum, string>.NewOk(curve);
        }
        catch (InputException error)
        {
            return FSharpResult<Spectrum, string>.NewError($"no sensitivity for order {order}: {error.Message}");
        }
    }

    /// <summary>
    /// The user's sensitivity: for any order from a photom table, or for the first from a plain curve.
    /// </summary>
    private SensitivityCurve? Given(string order, ParametricTrace? trace) =>
        calibration.SensitivityFile switch
        {
            null => null,
            var path when PhotomFile.Read(path, calibration) is { } photom => new(
                path,
                photom.Curve(
                    Mode,
                    trace
                        ?? throw new InputException(
                            path,
                            "a photom table needs a GRISMCONF or specwcs configuration, which numbers its orders"
                        )
                )
            ),
            var path => order == "A" ? ReadCurve(path, trace) : null,
        };

    private SensitivityCurve? Preferred(string order)
    {
        foreach (var row in CorrectionsOf(order))
        {
            var name = (row.Change as Change.PreferSensitivity)
                ?.pattern.Replace("{band}", Mode.Band, StringComparison.Ordinal)
                .Replace("{grism}", Mode.Grism, StringComparison.Ordinal)
                .Replace("{module}", Mode.Module, StringComparison.Ordinal);
            if (
                name is not null
                && System.IO.Path.Combine(calibration.Root, "CONF", "GRISM_NIRCAM", name) is var path
                && File.Exists(path)
            )
            {
                applied.Add(row.Description);
                return ReadCurve(path, null);
            }
        }

        return null;
    }

    /// <summary>The curve that the file names, or else JWST's from a photom table.</summary>
    private SensitivityCurve Own(string? key, ParametricTrace? trace)
    {
        var path =
            key is not null && Keywords!.Text(key) is { Length: > 0 } name
                ? System.IO.Path.Combine(Folder, name)
                : sun?.SensitivityPath;
        if (File.Exists(path))
        {
            return ReadCurve(path, trace);
        }

        if (sun is not null)
        {
            throw new InputException(Path, $"its sensitivity table is missing; looked for {path}");
        }

        string[] folders = [Folder, .. calibration.CrdsFolders(Mode.Instrument)];
        if (
            trace is not null
            && Mode.Telescope.UsesJwstReferences
            && PhotomFile.Find(folders, Mode, calibration) is { } photom
        )
        {
            return new(photom.FilePath, photom.Curve(Mode, trace));
        }

        throw key is null
            ? new InputException(
                Path,
                $"it has none of its own, and no photom table for {Mode} is in {string.Join(" or ", folders.Distinct())}; name one, or a curve; {calibration.Remedy(Mode.Camera)}"
            )
            : Keywords!.Fault(
                key,
                path is null
                    ? "is missing"
                    : $"names a file that is missing; looked for {path}; {calibration.Remedy(Mode.Camera)}"
            );
    }

    private sealed record SensitivityCurve(string Path, Spectrum Curve);
}
