using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline.Imaging;
using Grizli.Functional.Pipeline.Surveys;

namespace Grizli.Functional.Pipeline.Runs;

/// <summary>
/// Takes over a field reduced by release 0.2.0, which kept corrected redshifts in the products' headers and no digests
/// of its files. An edited file is detected by its disagreement with the files written with it.
/// </summary>
internal static class EarlierRelease
{
    public static void TakeOver(FieldRun run)
    {
        var journal = run.Journal;
        new CorrectionTable(run.Layout.Extractions).Read(run.Say);
        if (
            journal.OutputsOf(ImagingStages.CatalogStep) is [var catalog, var map, var photometry]
            && journal.Find(ImagingStages.CatalogStep)!.Key is not null
        )
        {
            Judge(journal, map, () => AreasDiffer(map, TableFile.Read(photometry)));
            Judge(journal, catalog, () => ColumnsDiffer(TableFile.Read(catalog), TableFile.Read(photometry)));
        }

        if (
            journal.OutputsOf(ResultStages.GatherStep) is [var redshifts]
            && journal.Find(ResultStages.GatherStep)!.Key is not null
        )
        {
            Judge(journal, redshifts, () =>
            {
                var gathered = new Table(TableFile.Read(redshifts).Columns.Where(column => column.Name != "mag"));
                var rows = Gather.Rows(new ResultStages(run).Rows(), run.Options.Threads, _ => { });
                return rows.RowCount > 0 && GatheredCatalogue.ShowsEdits(gathered, rows);
            });
        }

        var finished = journal
            .Starting("")
            .Where(entry =>
                entry.Key is not null && !entry.Step.StartsWith(GrismStages.FitStep, StringComparison.Ordinal)
            );
        journal.Seal(
            finished.SelectMany(entry => journal.OutputsOf(entry.Step)).Where(file => !journal.IsSealed(file))
        );
    }

    private static void Judge(Journal journal, string file, Func<bool> isEdited)
    {
        try
        {
            if (!journal.IsSealed(file) && isEdited())
            {
                journal.MarkEdited(file);
            }
        }
        catch (InputException)
        {
            // One of the files is missing or damaged, so its step is done again.
        }
    }

    private static bool AreasDiffer(string map, Table photometry) =>
        (photometry.Find("number"), photometry.Find("npix")) is ({ } ids, { } areas)
        && !Interop
            .WithFileErrors(map, () => GivenSegments.cells(FieldCatalog.ReadMap(map).Ids))
            .Select(segment => ((double)segment.Item1, (double)segment.Item2.Length))
            .SequenceEqual(ids.ToDoubles().Zip(areas.ToDoubles()));

    private static bool ColumnsDiffer(Table catalog, Table photometry) =>
        catalog.Columns.Any(column =>
            photometry.Find(column.Name)?.ToStrings().SequenceEqual(column.ToStrings()) != true
        );
}
