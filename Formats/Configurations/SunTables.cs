using System.Text.RegularExpressions;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Formats.Templates;

namespace Grizli.Functional.Formats.Configurations;

/// <summary>
/// F. Sun's calibration of NIRCam's first orders. A mode has three tables, which only their names tie together:
/// <c>DISPL_modA_grismR.dat</c> for wavelengths, <c>DISP_F444W_modA_grismR.dat</c> for the trace, and
/// <c>F444W_modA_grismR_sensitivity.dat</c>. Either of the last two stands for the set.
/// </summary>
internal sealed partial class SunTables(string path, Calibration calibration)
{
    /// <summary>The column of a sensitivity table.</summary>
    public const string RatePerJansky = "DN/s/Jy";

    /// <summary>
    /// The traces of F322W2 serve the filters that begin below this many Å, and those of F444W the rest.
    /// </summary>
    private const double RedFilters = 37000;

    private readonly GroupCollection parts = Name().Match(Path.GetFileName(path)).Groups;

    /// <summary>The sensitivity table, or where it should be.</summary>
    public string SensitivityPath => Companion($"{Band}_{Optics}_sensitivity.dat");

    private string Band => parts["band"].Value.ToUpperInvariant();

    private string Module => parts["module"].Value.ToUpperInvariant();

    private string Direction => parts["grism"].Value.ToUpperInvariant();

    private string Optics => $"mod{Module}_grism{Direction}";

    public static bool Is(string path) => Name().IsMatch(Path.GetFileName(path));

    /// <summary>The names that can stand for a mode's tables.</summary>
    public static string[] NamesOf(ObservingMode mode) =>
        [
            $"{mode.Band}_mod{mode.Module}_grism{mode.Grism?[^1]}_sensitivity.dat",
            $"DISP_{mode.Band}_mod{mode.Module}_grism{mode.Grism?[^1]}.dat",
        ];

    public (ObservingMode Mode, ParametricOrder[] Orders) Read()
    {
        if (!File.Exists(path))
        {
            throw new InputException(path, "no such file");
        }

        if (GrismRangeModule.passband(Band).ToNullable() is not var (bluest, _))
        {
            throw new InputException(
                path,
                $"its name holds no filter of NIRCam; name the trace's table, such as DISP_F444W_{Optics}.dat"
            );
        }

        var mode = ObservingMode.Parse("NIRCAM", $"GRISM{Direction} {Band}", Module);
        var trace = parts["trace"].Success
            ? path
            : Companion($"DISP_{(bluest < RedFilters ? "F322W2" : "F444W")}_{Optics}.dat");
        var polynomials = SunTrace.parametric(
            isAlongColumns: Direction == "C",
            Coefficients(Companion($"DISPL_{Optics}.dat"), SunTrace.dispersionTerms.Sum()),
            Coefficients(trace, SunTrace.traceTerms.Sum())
        );
        return (mode, ParametricOrder.Of(mode, mode.Frame!.Value, null, 0, [(1, polynomials, null)]));
    }

    [GeneratedRegex(
        @"^(?:DISPL|(?<trace>DISP_)?(?<band>F[0-9]{3}[WM]2?))_mod(?<module>[AB])_grism(?<grism>[RC])(?:_sensitivity)?\.dat$",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
    )]
    private static partial Regex Name();

    /// <summary>A table's first column. The second holds the coefficients' errors.</summary>
    private double[] Coefficients(string table, int count)
    {
        if (!File.Exists(table))
        {
            throw new InputException(path, $"it needs {Path.GetFileName(table)}, beside it or under CONF");
        }

        var read = TableFile.Read(table);
        if (read.RowCount != count)
        {
            throw new InputException(table, $"it needs {count} coefficients, one a row, but has {read.RowCount}");
        }

        return Interop.WithFileErrors(table, () => CurveTable.Finite(read.Find("col0") ?? read.Columns[0]));
    }

    /// <summary>Another table of the set: beside this one, or else anywhere under CONF.</summary>
    private string Companion(string name)
    {
        var beside = Path.Combine(Path.GetDirectoryName(Path.GetFullPath(path))!, name);
        return File.Exists(beside) ? beside : ConfigurationSearch.Named(calibration, name, "NIRCAM").Path ?? beside;
    }
}
