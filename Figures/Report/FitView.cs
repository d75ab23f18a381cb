using Grizli.Functional.Core;
using Grizli.Functional.Figures.Drawing;
using Grizli.Functional.Figures.Spectra;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Packs;
using Grizli.Functional.Formats.Products;
using Limits = Grizli.Functional.Figures.Drawing.Limits;

namespace Grizli.Functional.Figures.Report;

/// <summary>A 2D spectrum as the page draws it, between two wavelengths and on a colour scale.</summary>
internal sealed record Strip(string Band, string Name, Limits Edges, double[,] Cells, Limits Scale);

/// <summary>What the page shows of a fit, from its own files or from a pack. An object without a fit has no scan.</summary>
internal sealed record FitView(string Root, long Id, (double Ra, double Dec)? Position, double Redshift)
{
    /// <summary>Gives a figure of the scan by its keyword, such as Z16, or NaN.</summary>
    public Func<string, double> Figure { get; init; } = _ => double.NaN;

    public double[] Grid { get; init; } = [];

    /// <summary>χ² at each redshift, from any zero.</summary>
    public double[] Chi2 { get; init; } = [];

    public double[] Pdf { get; init; } = [];

    public IReadOnlyList<RedshiftCandidate> Candidates { get; init; } = [];

    public IReadOnlyList<FitWarning> Warnings { get; init; } = [];

    public IReadOnlyDictionary<string, LineFlux> Lines { get; init; } = new Dictionary<string, LineFlux>();

    /// <summary>The median equivalent width of each line.</summary>
    public IReadOnlyDictionary<string, double> Widths { get; init; } = new Dictionary<string, double>();

    /// <summary>The corrected redshift that it was fitted near, if any.</summary>
    public double? Revision { get; init; }

    public ObjectColours Colours { get; init; } = ObjectColours.None;

    /// <summary>The calibration folder of the fit, if its file names one.</summary>
    public string? CalibrationFolder { get; init; }

    public required IReadOnlyList<BinnedSpectrum> Spectra { get; init; }

    public required IEnumerable<Strip> Strips { get; init; }

    public LineMaps? Maps { get; init; }

    public bool IsPacked { get; init; }

    /// <param name="path">
    /// A <c>full</c> file, or the <c>1D</c> or <c>stack</c> file of an object that has none. The others of these three are read
    /// if they lie beside it.
    /// </param>
    /// <param name="notice">Receives a message for each of those others that cannot be read.</param>
    public static FitView OfFiles(string path, Action<string> notice)
    {
        IReadOnlyList<T> Beside<T>(string kind, Func<string, IReadOnlyList<T>> load)
        {
            var found = ReportInputs.Beside(path, kind);
            try
            {
                return found is null ? [] : load(found);
            }
            catch (IOException error) when (Path.GetFileName(found) != Path.GetFileName(path))
            {
                notice(error.Message);
                return [];
            }
        }

        if (ReportInputs.Beside(path, "full") is null)
        {
            using var file = FitsFile.Open(path);
            var (label, stacks) = (ProductLabel.Read(file), Beside("stack", StackedSpectra.Load));
            var redshift = stacks.Select(stack => stack.Redshift).FirstOrDefault(z => z > 0);
            return new(label.Root, label.Id, label.Position, redshift ?? double.NaN)
            {
                Spectra = Beside("1D", BinnedSpectra.Load),
                Strips = StripsOf(stacks),
            };
        }

        var full = FullProduct.Load(path);
        return new(full.Root, full.Id, full.Position, full.Redshift)
        {
            Figure = key => FitKeywords.Number(full.ScanHeader, key),
            Grid = full.Redshifts.ToArray(),
            Chi2 = full.Chi2.ToArray(),
            Pdf = full.Pdf.ToArray(),
            Candidates = full.Candidates,
            Warnings = full.Warnings,
            Lines = full.Lines,
            Widths = full.EquivalentWidths.ToDictionary(line => line.Key, line => line.Value.Median),
            Spectra = Beside("1D", BinnedSpectra.Load),
            Strips = StripsOf(Beside("stack", StackedSpectra.Load)),
            Maps = full.Maps,
            Revision = full.Header.GetDouble(Provenance.Revised),
            Colours = ObjectColours.Of(full),
            CalibrationFolder = full.Header.GetString("G_CALDIR"),
        };
    }

    /// <summary>Reads some fits of one pack. Each view is made when it is asked for.</summary>
    public static Func<FitView>[] OfPack(PackEntry[] entries)
    {
        var (objects, views) = (PackReader.Objects(entries), new Func<FitView>[entries.Length]);
        foreach (
            var alike in Enumerable
                .Range(0, objects.Length)
                .GroupBy<int, string>(i => objects[i].Row.Layout, ReferenceEqualityComparer.Instance)
        )
        {
            var rows = Interop.WithFileErrors(entries[0].Path, () =>
                PackedRow.ToTable([.. alike.Select(i => objects[i].Row)])
            );
            var numbers = rows
                .Columns.Where(column => column is { IsScalar: true, Data: not string[] })
                .ToDictionary(column => column.Name, column => column.ToDoubles());
            string[] lines =
            [
                .. numbers
                    .Keys.Where(name => name.StartsWith("sn_", StringComparison.Ordinal))
                    .Select(name => name[3..]),
            ];
            foreach (var (row, i) in alike.Index())
            {
                views[i] = () => Of(objects[i], lines, name => numbers.GetValueOrDefault(name)?[row] ?? double.NaN);
            }
        }

        return views;
    }

    /// <param name="packed">The fit.</param>
    /// <param name="lines">The names of the lines in its row.</param>
    /// <param name="cell">Gives a number of its row by the column's name, or NaN.</param>
    private static FitView Of(PackedObject packed, string[] lines, Func<string, double> cell)
    {
        static double[] Doubles(float[] values) => Array.ConvertAll(values, value => (double)value);
        var measured = Array.FindAll(lines, line => cell($"err_{line}") > 0 || Math.Abs(cell($"flux_{line}")) > 0);
        return new(packed.Entry.Root, packed.Entry.Id, packed.Entry.Position, packed.Redshift)
        {
            Figure = key => cell(key.ToLowerInvariant()),
            Grid = Doubles(packed.Scan.Grid),
            Chi2 = Doubles(packed.Scan.Excess),
            Pdf = Doubles(packed.Scan.Pdf),
            Candidates =
            [
                .. Enumerable
                    .Range(1, 3)
                    .TakeWhile(n => double.IsFinite(cell($"cand_z{n}")))
                    .Select(n => new RedshiftCandidate(
                        cell($"cand_z{n}"),
                        cell($"cand_dchi2_{n}"),
                        cell($"cand_prob{n}")
                    )),
            ],
            Warnings = FitWarning.Wrap(packed.Warnings),
            Lines = measured.ToDictionary(
                line => line,
                line => new LineFlux(cell($"flux_{line}"), cell($"err_{line}"))
            ),
            Widths = measured.ToDictionary(
                line => line,
                line => cell($"ew50_{line}") is var width and not FullFile.NoWidth ? width : double.NaN
            ),
            Spectra = Array.ConvertAll(packed.Bands, band => new BinnedSpectrum(band.ToBinned())),
            Strips = packed.Stacks.GroupBy(stack => stack.SmallBand).SelectMany(band => StripsOf([.. band])),
            Revision = packed.Entry.Revision,
            Colours = ObjectColours.Of(packed.Json),
            IsPacked = true,
        };
    }

    private static IEnumerable<Strip> StripsOf(IReadOnlyList<StackedSpectrum> stacks)
    {
        foreach (var band in stacks.GroupBy(stack => stack.Band).OrderBy(band => band.First().Wavelength[0]))
        {
            var (rows, half) = (StackRow.Of([.. band], new()), band.Max(StackRow.HalfHeight));
            var scale = rows[^1].Scale(half);
            foreach (var row in rows)
            {
                yield return new(band.Key, row.Name, row.Edges, row.Cells(half), scale);
            }
        }
    }

    /// <summary>The strips of one band, on the scale of its stack of all beams.</summary>
    private static IEnumerable<Strip> StripsOf(SmallStack[] band)
    {
        var all = SmallStackModule.rates(band.LastOrDefault(stack => !stack.IsResidual) ?? band[0]);
        var middle = all.Cells.Skip(((all.Rows / 2) - 2) * all.Columns).Take(5 * all.Columns);
        var scale = StackRow.ScaleOf(all.Cells, [.. middle]);
        foreach (var stack in band)
        {
            var rates = SmallStackModule.rates(stack);
            var cells = new double[rates.Rows, rates.Columns];
            Buffer.BlockCopy(rates.Cells, 0, cells, 0, Buffer.ByteLength(cells));
            var name = stack.IsResidual
                ? "− continuum"
                : StackRow.NameOf(double.IsNaN(stack.SmallAngle) ? null : stack.SmallAngle);
            yield return new(stack.SmallBand, name, new(stack.BlueEdge, stack.RedEdge), cells, scale);
        }
    }
}
