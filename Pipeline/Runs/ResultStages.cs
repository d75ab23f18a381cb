using Grizli.Functional.Figures;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline.Packs;

namespace Grizli.Functional.Pipeline.Runs;

/// <summary>The stages from the fits to their catalogue and their page.</summary>
internal sealed class ResultStages(FieldRun run)
{
    public const string GatherStep = "gather",
        ReportStep = "report";

    private static readonly string[] Leading = ["id", "ra", "dec", "mag", "redshift", "warnings"];

    /// <summary>Every finished fit, by ascending id.</summary>
    private IEnumerable<JournalEntry> Fits =>
        run.Journal.Starting(GrismStages.FitStep).Where(entry => entry.Key is not null).OrderBy(GrismStages.IdOf);

    public static bool IsRow(string path) => path.EndsWith(".row.fits", StringComparison.Ordinal);

    /// <summary>The row of every finished fit, by ascending id. A row file is preferred to a pack's row.</summary>
    public RowSource[] Rows()
    {
        Dictionary<long, RowSource> rows = [];
        foreach (var entry in Fits)
        {
            if (Array.Find(run.Journal.OutputsOf(entry.Step), IsRow) is { } file)
            {
                rows[GrismStages.IdOf(entry)] = new(file);
            }
        }

        var files = new UsualFiles(run.Layout.Extractions);
        foreach (
            var entry in new PackFolder(run.Layout.Extractions, run.Warn)
                .Read()
                .Fitted.Where(entry => entry.Root == run.Files.Root)
        )
        {
            var file = files.PathOf(entry.Stem, "row.fits");
            rows[entry.Id] = File.Exists(file) && ProductFolder.IsOurs(file) ? new(file) : new(entry.Path, entry);
        }

        return [.. rows.OrderBy(row => row.Key).Select(row => row.Value)];
    }

    public void Catalog()
    {
        var rows = Rows();
        run.Step(GatherStep, run.Key([], Inputs(rows)), () =>
        {
            var path = new ProductFolder(run.Layout.Extractions, run.Options.Overwrite, []).Claim(
                $"{run.Files.Root}_redshifts.fits"
            );
            var sources = Catalogue.Read(run.SourceCatalog).Rows;
            double Magnitude(ObjectIdentity fitted) =>
                sources.TryGetValue(fitted.Id, out var source) ? source.Mag : double.NaN;
            var pieces = Gather.Pieces(
                rows.Select(row => row with { Magnitude = Magnitude }),
                run.Options.Threads,
                failure => throw new IOException($"{failure}; the stage fit makes it again once it is removed")
            );
            using var table = new SpooledTable(path);
            foreach (var piece in pieces.DefaultIfEmpty(NoFits()))
            {
                table.Add(
                    new(piece.Columns.OrderBy(column => (uint)Array.IndexOf(Leading, column.Name)), piece.Metadata)
                );
            }

            TableFile.Write(
                path,
                table,
                table.Sample.Metadata,
                new() { Overwrite = true },
                new([ProductFolder.Signature])
            );
            return new([path], rows.Length > 0 ? [] : ["no source has a fit, so the catalogue is empty"], []);
        });
    }

    public void Page()
    {
        if (Rows() is not [_, ..] rows)
        {
            run.Journal.Retire(ReportStep);
            run.Say("skipped, as no source has a fit");
            return;
        }

        // The key includes the fits' own keys, since spectra may change while the rows do not.
        run.Step(ReportStep, run.Key([], Inputs(rows), Fits.Select(entry => entry.Key!)), () =>
        {
            var options = new ReportOptions
            {
                Catalog = TableFile.Read(run.SourceCatalog),
                Title = run.Files.Root,
                Overwrite = run.Options.Overwrite,
                Threads = run.Options.Threads,
            };
            var report = FieldReport.Write(run.Layout.Extractions, options, run.Cancellation);
            return new([report.Path], report.Failures, []);
        });
    }

    private static Table NoFits() =>
        new([
            Column.Of<long>("id", []),
            Column.Of<double>("ra", []),
            Column.Of<double>("dec", []),
            Gather.MagnitudeColumn([]),
            Column.Of<double>("redshift", []),
            Column.Of<string>("warnings", []),
        ]);

    private IEnumerable<string> Inputs(RowSource[] rows) =>
        rows.Select(row => row.Path).Distinct().Prepend(run.SourceCatalog);
}
