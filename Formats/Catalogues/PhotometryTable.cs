using Grizli.Functional.Core;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Formats.Units;

namespace Grizli.Functional.Formats.Catalogues;

/// <summary>Fluxes through filters: a row for each filter, or a row for each object with two columns for each filter.</summary>
internal sealed class PhotometryTable
{
    private readonly Calibration calibration;
    private readonly Action<string>? notice;
    private readonly ObjectRows rows;
    private readonly List<Pair> pairs = [];

    /// <param name="table">The table.</param>
    /// <param name="calibration">Supplies the filter curves.</param>
    /// <param name="rows">Finds an object's rows.</param>
    /// <param name="notice">Receives notes on what was guessed or skipped.</param>
    /// <param name="survey">For a catalogue of magnitudes, the first word of its filters' names.</param>
    public PhotometryTable(
        Table table,
        Calibration calibration,
        ObjectRows rows,
        Action<string>? notice = null,
        string? survey = null
    )
    {
        (this.calibration, this.notice, this.rows) = (calibration, notice, rows);
        var columns = table
            .Columns.Where(column => column.IsScalar)
            .Except(rows.Keys)
            .Select(FluxColumn.Parse)
            .ToArray();
        (FluxColumn Value, FluxColumn Error)[] found =
        [
            .. columns
                .Where(column => column.IsError)
                .SelectMany(error =>
                    columns
                        .Where(value => !value.IsError && value.Band == error.Band && (value.IsFlux || !error.IsFlux))
                        .OrderByDescending(value => value.Unit == error.Unit)
                        .ThenByDescending(value => IsMagnitude(value) == IsMagnitude(error))
                        .Take(1)
                        .Select(value => (WithUnitOf(error, value), error))
                ),
        ];
        var bandless = Array.FindAll(found, pair => pair.Value.Band.Length == 0);
        if (
            bandless.Length > 0
            && ObjectRows.Named(table, "filter", "band", "filter_name", "bandpass", "passband", "name") is { } filter
        )
        {
            AddRows(filter, ObjectRows.Named(table, "unit", "units"), bandless[0].Value, bandless[0].Error);
        }
        else
        {
            AddColumns(found, survey);
        }

        if (pairs.Count == 0 || table.RowCount == 0)
        {
            throw new ArgumentException(
                table.RowCount == 0
                    ? "the table has no rows"
                    : "photometry needs the columns filter, flux and error, or a pair such as f_F140W and e_F140W for each filter "
                        + $"of {Path.Combine(calibration.Root, "filters")}; there are {string.Join(", ", table.Columns.Take(30).Select(column => column.Name))}"
            );
        }
    }

    /// <summary>Whether the fluxes are known to be as observed, with the Milky Way's dust still in them.</summary>
    public bool IsReddened { get; private init; }

    /// <param name="path">The table, or a field's <c>ROOT_phot.fits</c>.</param>
    /// <param name="calibration">Supplies the filter curves.</param>
    /// <param name="notice">Receives notes on what was guessed or skipped.</param>
    /// <param name="fields">The objects that will be asked for, from which the offset of the positions is found.</param>
    public static PhotometryTable Read(
        string path,
        Calibration calibration,
        Action<string>? notice = null,
        Lazy<ObjectIdentity[][]>? fields = null
    )
    {
        var table = TableFile.Read(path, new() { Notice = notice });
        void Tell(string text) => notice?.Invoke($"{path}: {text}");
        return Interop.WithFileErrors(path, () =>
        {
            var totals = ApertureCatalogue.Totals(table);
            return new PhotometryTable(totals ?? table, calibration, new(totals ?? table, fields, Tell), Tell)
            {
                IsReddened = totals is not null,
            };
        });
    }

    /// <summary>An object's photometry in f_λ, with NaN for missing values. Empty if the object has no row.</summary>
    /// <param name="target">The object.</param>
    /// <param name="doubt">Receives a warning if the table's ids and positions disagree about the object.</param>
    public PhotometricPoint[] Of(Target target, Action<string>? doubt = null)
    {
        var own = rows.Of(target, doubt);
        if (own.Length > 1 && pairs[0].IsOneFilter)
        {
            throw pairs[0]
                .Value.Column.Fault(
                    own[1],
                    $"a second row for object {target.Id}: each needs an id or a position of its own"
                );
        }

        return
        [
            .. own.SelectMany(row =>
                pairs.Select(pair =>
                {
                    var filter = pair.Filter(row);
                    var (unit, pivot) = (pair.Unit(row), Photometry.pivot(filter.Throughput.Value));
                    var errorUnit = pair.Error.IsPlainFlam && unit.IsPerAngstrom ? unit : pair.ErrorUnit ?? unit;
                    var (flux, error) = FluxUnitModule.pairToFlam(
                        unit,
                        errorUnit,
                        pivot,
                        pair.Values[row],
                        pair.Errors[row]
                    );
                    return new PhotometricPoint(filter.Name, filter.Throughput.Value, flux, error);
                })
            ),
        ];
    }

    /// <summary>Applies a function to each row's text, caching the result for each distinct text.</summary>
    private static Func<int, T> ByText<T>(Column column, Func<string, T> find)
    {
        Dictionary<string, T> known = [];
        var found = new T[column.RowCount];
        for (var row = 0; row < found.Length; row++)
        {
            var text = column.Text(row).Trim();
            try
            {
                found[row] = known.TryGetValue(text, out var value) ? value : known[text] = find(text);
            }
            catch (ArgumentException error)
            {
                throw column.Fault(row, error.Message);
            }
        }

        return row => found[row];
    }

    private static bool IsMagnitude(FluxColumn column) => ColumnUnits.Flux(column.Unit) is { IsAbMagnitude: true };

    /// <summary>
    /// A value without a unit has that of its error, unless it is a flux whose error is in magnitudes.
    /// </summary>
    private static FluxColumn WithUnitOf(FluxColumn error, FluxColumn value) =>
        value.Unit is not null || error.IsPlainFlam || (value.IsFlux && IsMagnitude(error))
            ? value
            : value with
            {
                Unit = error.Unit,
            };

    private static FluxUnit Unit(string text) =>
        ColumnUnits.Flux(text)
        ?? throw new ArgumentException(
            $"'{text}' is not a unit of flux that is known: use uJy, nJy, mJy, Jy, erg/s/cm2/A or AB"
        );

    private void AddRows(Column filter, Column? unit, FluxColumn value, FluxColumn error)
    {
        var folder = Path.GetDirectoryName(filter.Origin?.Path) ?? "";
        var filters = ByText(filter, name =>
            Path.Combine(folder, name) is var file && File.Exists(file)
                ? FilterFiles.FromFile(file)
                : FilterFiles.Get(calibration, name)
        );
        var common = unit is null ? UnitsOf([value], null)[0] : null;
        pairs.Add(new(value, error, filters, unit is null ? _ => common! : ByText(unit, Unit), IsOneFilter: false));
        var repeated = Enumerable
            .Range(0, filter.RowCount)
            .GroupBy(row => filters(row).Name)
            .FirstOrDefault(same => same.Count() > 1);
        var repeat = repeated is null ? null : $"{filter.Text(repeated.First())} has several rows";
        if (rows.Unidentified([filter, value.Column, error.Column], repeat) is { } refusal)
        {
            throw new ArgumentException(refusal);
        }
    }

    private void AddColumns((FluxColumn Value, FluxColumn Error)[] found, string? survey)
    {
        // Without a g, r, i or y column, z is a redshift and not a band.
        var isRedshift = !found.Any(pair => pair.Value.Band is "g" or "r" or "i" or "y");
        List<(FluxColumn Value, FluxColumn Error, FilterCurve Filter)> chosen = [];
        string? unknown = null;
        foreach (
            var (value, error) in found.Where(pair =>
                pair.Value.Band.Length > 0 && !(isRedshift && pair.Value is { Band: "z", IsFlux: false, Unit: null })
            )
        )
        {
            var (filter, reason) = Identify(survey is null ? value.Band : $"{survey} {value.Band}");
            if (filter is not null && !chosen.Exists(other => ReferenceEquals(other.Filter, filter)))
            {
                chosen.Add((value, error, filter));
            }
            else if (value.IsFlux || value.Unit is not null || value.Band.Any(char.IsDigit))
            {
                unknown ??= value.IsFlux ? reason : null;
                notice?.Invoke(
                    $"{value.Column.Name} is passed over: {reason ?? "an earlier column has the same filter"}"
                );
            }
        }

        if (chosen.Count == 0 && unknown is not null)
        {
            throw new ArgumentException($"none of its fluxes has a filter: {unknown}");
        }

        var units = UnitsOf([.. chosen.Select(pair => pair.Value)], survey is null ? null : FluxUnit.AbMagnitude);
        pairs.AddRange(
            chosen.Select(
                (pair, i) => new Pair(pair.Value, pair.Error, _ => pair.Filter, _ => units[i], IsOneFilter: true)
            )
        );
    }

    /// <summary>
    /// Finds a band's filter. The name's last word may be an aperture number, as in <c>f140w_tot_1</c>.
    /// </summary>
    private (FilterCurve? Filter, string? Reason) Identify(string band)
    {
        try
        {
            return (
                FilterFiles.Find(calibration, band)
                    ?? FilterFiles.Get(calibration, band is [.. var name, ' ', >= '0' and <= '9'] ? name : band),
                null
            );
        }
        catch (ArgumentException error)
        {
            return (null, error.Message);
        }
    }

    private FluxUnit[] UnitsOf(FluxColumn[] columns, FluxUnit? usual)
    {
        var guess = new Lazy<FluxUnit>(() => usual ?? Guess(Array.FindAll(columns, column => column.Unit is null)));
        return Array.ConvertAll(columns, column => column.Unit is null ? guess.Value : Unit(column.Unit));
    }

    /// <summary>
    /// Guesses the flux unit from the median value, as the usual units are orders of magnitude apart. A value such as
    /// 22 is ambiguous: µJy or a magnitude.
    /// </summary>
    private FluxUnit Guess(FluxColumn[] columns)
    {
        double[] sizes =
        [
            .. columns
                .SelectMany(column => column.Column.ToDoubles())
                .Select(Math.Abs)
                .Where(size => size > 0 && !FluxUnitModule.isMissing(-size))
                .Order(),
        ];
        var unit = sizes.ElementAtOrDefault(sizes.Length / 2) switch
        {
            > 0 and < 1e-24 => "erg/s/cm2/Hz",
            > 0 and < 1e-10 => "erg/s/cm2/A",
            > 10 and < 35 when !columns[0].IsFlux => throw new ArgumentException(
                $"{columns[0].Column.Name} may hold fluxes or magnitudes: end its name with _uJy or _mag"
            ),
            _ => "uJy",
        };
        notice?.Invoke($"fluxes without a unit are taken to be in {unit}");
        return Unit(unit);
    }

    private sealed record Pair(
        FluxColumn Value,
        FluxColumn Error,
        Func<int, FilterCurve> Filter,
        Func<int, FluxUnit> Unit,
        bool IsOneFilter
    )
    {
        public double[] Values { get; } = Value.Column.ToDoubles();

        public double[] Errors { get; } = Error.Column.ToDoubles();

        /// <summary>The errors' unit; null if they state none, and so share the unit of the values.</summary>
        public FluxUnit? ErrorUnit { get; } = Error.Unit is null ? null : PhotometryTable.Unit(Error.Unit);
    }
}
