using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline.Surveys;
using static System.FormattableString;

namespace Grizli.Functional.Pipeline.Runs;

/// <summary>How a run fits its field's sources, whether from beams files or into packs.</summary>
internal sealed class FieldFit(FieldRun run)
{
    private readonly double? ebv = run.Options.Ebv ?? run.Parameters.EbvOf(run.Layout);

    /// <summary>The fit's settings, with those that come from the run.</summary>
    public FitJob Job =>
        field ??= run.Parameters.Fit is var job
            ? job with
            {
                Calibration = run.Calibration,
                Beams = job.Beams with { Ebv = ebv, GroupName = run.Files.Root },
                Redshift = job.Redshift with { Threads = run.Options.Threads },
                Extras = job.Extras with { PhotometryPath = OwnPhotometry ?? job.Extras.PhotometryPath },
                OutputFolder = run.Layout.Extractions,
                Products = run.Products,
                Figures = run.Options.Figures,
                Overwrite = run.Options.Overwrite,
                SkipCurrent = true,
            }
            : job;

    /// <summary>The journal's key of the settings.</summary>
    public string Key => run.Keys.OfFit(ebv, OwnPhotometry is null ? [] : [OwnPhotometry]);

    public FitBatch Batch => field ??= CreateBatch();

    private string? OwnPhotometry => run.Parameters.FieldPhotometry ? run.Files.Photometry : null;

    private Dictionary<long, NamedSource> Sources =>
        field ??= Catalogue
            .Read(run.SourceCatalog)
            .Rows.ToDictionary(
                row => row.Key,
                row => new NamedSource(run.Files.Root, row.Key, (row.Value.Position.Ra, row.Value.Position.Dec))
            );

    private CorrectedRedshifts Corrections =>
        field ??= CorrectedRedshifts.OfField(run.Layout.Extractions, [.. Sources.Values], run.Warn);

    public static void SayBare(FieldRun run, long[] ids)
    {
        if (ids.Length > 0)
        {
            run.Say(
                Invariant(
                    $"{ids.Length} of them have too little of their spectrum on any exposure: {FieldWarnings.Listed(ids)}"
                )
            );
        }
    }

    public static void SayDone(FieldRun run, int worked, int chosen, TimeSpan time) =>
        run.Say(
            chosen == 0 ? "there is no source to work on"
            : worked == 0 ? $"up to date, with {TablePrinter.Counted(chosen, "source")}"
            : Invariant($"{worked} of {TablePrinter.Counted(chosen, "source")} in {time.TotalSeconds:F1} s")
        );

    /// <summary>Reports E(B−V), and any corrected redshift that matches no source.</summary>
    public void Announce()
    {
        run.Say(
            ebv is null
                ? "E(B-V) is taken as 0, as the field has no footprint table that gives it"
                : Invariant($"E(B-V) = {ebv}")
        );
        _ = Corrections;
    }

    public BatchItem ItemOf(long id) => BatchItem.Of(Sources[id]);

    public double? Corrected(BatchItem item) => Job.KeepsRevisions ? Corrections.Of(item) : null;

    private FitBatch CreateBatch()
    {
        var batch = new FitBatch(
            Job,
            new(() =>
                [
                    [.. Sources.Values.Select(source => new ObjectIdentity(source.Id, source.Position))],
                ]
            )
        )
        {
            FieldCorrections = Corrections,
            Notice = run.Say,
        };
        batch.Notices.ForEach(run.Warn);
        return batch;
    }
}
