using System.Text.RegularExpressions;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Formats.Units;

namespace Grizli.Functional.Formats.Templates;

/// <summary>A spectrum from a table, as f_λ whatever its column holds.</summary>
internal static partial class SpectrumTable
{
    public static readonly string[] FluxNames = ["flux", "flam", "f_lambda", "fnu", "f_nu"];

    public static Spectrum Read(string path, Table table)
    {
        var (wave, column) = CurveTable.Columns(path, table, FluxNames);
        var (values, stated) = (CurveTable.Finite(column), ColumnUnits.Stated(column));
        var unit = PhysicalUnit.Parse(stated);
        if ((unit?.In("erg/s/cm2") ?? unit?.In("photon/s/cm2/A")) is not null)
        {
            throw new InputException(
                path,
                $"column {column.Name} is in {stated}, but a spectrum must be f_lambda or f_nu"
            );
        }

        var flux = ColumnUnits.Flux(stated ?? ColumnUnits.FluxIn(column.Name));
        var isPerHertz = unit is null
            ? NamesFrequency().IsMatch($"{column.Name} {stated}")
            : (unit.In("erg/s/Hz") ?? unit.In("Jy/sr")) is not null;
        if (flux is null && isPerHertz)
        {
            // The shape is that of f_ν, and the scale is not known.
            flux = FluxUnit.NewJanskys(1);
        }

        return Interop.WithFileErrors(path, () =>
            SpectrumModule.create(wave, flux is null ? values : FluxUnitModule.spectrumToFlam(flux, wave, values))
        );
    }

    /// <summary>The spectra of a table whose <c>flux</c> has a value for each in every row. Null for any other table.</summary>
    public static Spectrum[]? ReadSeveral(string path, Table table)
    {
        if (table.Find("flux") is not { CellShape: [var count] } flux)
        {
            return null;
        }

        return Interop.WithFileErrors(path, Spectrum[] () =>
        {
            double[] wave = table["wave"].ToDoubles(),
                values = flux.ToDoubles();
            return
            [
                .. Enumerable
                    .Range(0, count)
                    .Select(one =>
                        SpectrumModule.create(wave, [.. wave.Select((_, row) => values[(row * count) + one])])
                    ),
            ];
        });
    }

    /// <summary>Matches names and units that imply f_ν, such as fnu, L_nu and Jy/beam.</summary>
    [GeneratedRegex(
        @"(?<![a-z])(f|l|s|flux)[_ (]?(nu|ν)(?![a-z])|jy|hz",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
    )]
    private static partial Regex NamesFrequency();
}
