using Grizli.Functional.Figures;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Tables;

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

    public string[] Rows => [.. Fits.SelectMany(entry => run.Journal.OutputsOf(entry.Step)).Where(IsRow)];

    public static bool IsRow(string path) => path.EndsWith(".row.fits", StringComparison.Ordinal);

    public void Catalog()
    {
        var rows = Rows;
        run.Step(GatherStep, run.Key([], [run.SourceCatalog, .. rows]), () =>
        {
            List<string> failures = [];
            var fits =
                rows.Length > 0
                    ? Gather.Rows(rows, run.Options.Threads, failures.Add)
                    : new([
                        Column.Of<long>("id", []),
                        Column.Of<double>("ra", []),
                        Column.Of<double>("dec", []),
                        Column.Of<double>("redshift", []),
                        Column.Of<string>("warnings", []),
                    ]);
            if (failures is [var first, ..])
            {
                throw new IOException($"{first}; the stage fit makes it again once it is removed");
            }

            var sources = Catalogue.Read(run.SourceCatalog).Rows;
            var magnitudes = Column.Of(
                "mag",
                [
                    .. fits["id"]
                        .ToDoubles()
                        .Select(id => sources.TryGetValue((long)id, out var source) ? source.Mag : double.NaN),
                ],
                "mag",
                description: "MAG_AUTO of the field's catalogue"
            );
            var table = new Table(
                fits.Columns.Append(magnitudes).OrderBy(column => (uint)Array.IndexOf(Leading, column.Name)),
                fits.Metadata
            );
            var path = new ProductFolder(run.Layout.Extractions, run.Options.Overwrite, []).Claim(
                $"{run.Files.Root}_redshifts.fits"
            );
            FitsFile.Write(path, [Hdu.Primary(new([ProductFolder.Signature])), Hdu.FromTable(table)], overwrite: true);
            return new([path], rows.Length > 0 ? [] : ["no source has a fit, so the catalogue is empty"], []);
        });
    }

    public void Page()
    {
        if (Rows is not [_, ..] rows)
        {
            run.Journal.Retire(ReportStep);
            run.Say("skipped, as no source has a fit");
            return;
        }

        // The key includes the fits' own keys, since spectra may change while the rows do not.
        run.Step(ReportStep, run.Key([], [run.SourceCatalog, .. rows], Fits.Select(entry => entry.Key!)), () =>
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
}
