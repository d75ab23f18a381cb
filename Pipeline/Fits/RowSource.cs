using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Packs;
using Grizli.Functional.Pipeline.Runs;
using Grizli.Functional.Pipeline.Surveys;

namespace Grizli.Functional.Pipeline;

/// <summary>Where a fit's row is: in a file of its own, or in a pack.</summary>
/// <param name="Path">The row file or the pack.</param>
/// <param name="Packed">The object's entry, if it is in a pack.</param>
/// <param name="Magnitude">Gives an object's magnitude, or NaN. Null unless the fit is of a field that has a catalogue.</param>
internal readonly record struct RowSource(
    string Path,
    PackEntry? Packed = null,
    Func<ObjectIdentity, double>? Magnitude = null
)
{
    /// <summary>The name that the row's own file has, or would have.</summary>
    public string FileName => Packed is null ? System.IO.Path.GetFileName(Path) : $"{Packed.Stem}.row.fits";

    /// <summary>
    /// The rows of a row file, a pack, a folder or a folder's <c>Extractions</c>, in the order of their names. A row file
    /// is preferred to a pack's row of the same object.
    /// </summary>
    /// <param name="place">The file or the folder.</param>
    /// <param name="failed">Receives a message for each pack that cannot be read.</param>
    public static IEnumerable<RowSource> In(string place, Action<string> failed)
    {
        var isFolder = Directory.Exists(place);
        if (!isFolder && !PackFormat.IsPack(place))
        {
            return [new(place)];
        }

        var files = isFolder ? BatchInputs.Find(place, "row", "pack") : [place];
        var rows = Array.FindAll(files, file => !IsPack(file));
        var index = new PackIndex(files.Where(IsPack), error => failed(error.Message));
        var named = index.Files.Count > 0 ? rows.Select(BatchItem.NameOf).ToHashSet() : [];
        var magnitude =
            isFolder && files is [var first, ..] ? MagnitudesOf(System.IO.Path.GetDirectoryName(first)!) : null;
        return rows.Select(row => new RowSource(row, null, magnitude))
            .Concat(
                index
                    .Fitted.Where(entry => !named.Contains(entry.Stem))
                    .Select(entry => new RowSource(entry.Path, entry, magnitude))
            )
            .OrderBy(source => source.FileName, StringComparer.Ordinal);
    }

    private static bool IsPack(string file) =>
        PackFormat.IsPack(file) || file.EndsWith(PackFormat.Ending + ".gz", StringComparison.Ordinal);

    /// <summary>
    /// The magnitudes of a field that was run: from its catalogue of redshifts, which has those of any catalogue that the
    /// user gave, or else from its own sources. Both the id and the position must agree.
    /// </summary>
    public static Func<ObjectIdentity, double>? MagnitudesOf(string folder)
    {
        if (CorrectionTable.FieldOf(folder) is not { } field)
        {
            return null;
        }

        using var journal = Journal.Peek(field);
        Catalogue[] catalogues =
        [
            .. journal
                .OutputsOf(ResultStages.GatherStep)
                .Select(path =>
                    TryRead(() =>
                    {
                        using var file = FitsFile.Open(path);
                        return Catalogue.From(file[^1].ReadTable(null, ["id", "ra", "dec", "mag"]));
                    })
                )
                .Concat(
                    journal
                        .OutputsOf(ImagingStages.CatalogStep)
                        .Take(1)
                        .Select(path => TryRead(() => Catalogue.Read(path)))
                )
                .OfType<Catalogue>(),
        ];
        double Find(ObjectIdentity fitted) =>
            catalogues
                .Select(catalogue =>
                    catalogue.Rows.TryGetValue(fitted.Id, out var source)
                    && fitted.IsSameAs(new(fitted.Id, (source.Position.Ra, source.Position.Dec)))
                        ? source.Mag
                        : double.NaN
                )
                .FirstOrDefault(double.IsFinite, double.NaN);
        return catalogues.Length > 0 ? Find : null;
    }

    private static Catalogue? TryRead(Func<Catalogue> read)
    {
        try
        {
            return read();
        }
        catch (Exception error) when (error is InputException or ArgumentException)
        {
            // The rows are gathered without this catalogue's magnitudes.
            return null;
        }
    }
}
