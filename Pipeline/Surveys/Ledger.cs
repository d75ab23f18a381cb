namespace Grizli.Functional.Pipeline.Surveys;

/// <summary>What a fit depends on besides its object's files.</summary>
/// <param name="Settings">From <see cref="Fingerprint.OfJob"/>.</param>
/// <param name="Ebv">Null for each object's own.</param>
/// <param name="Figures">Whether they are drawn.</param>
/// <param name="KeepsRevisions">Whether a revised object stays so.</param>
internal sealed record FitTerms(string Settings, double? Ebv, bool Figures, bool KeepsRevisions)
{
    public static FitTerms Of(FitJob job) =>
        new(Fingerprint.OfJob(job), job.Beams.Ebv, job.Figures, job.KeepsRevisions);
}

/// <summary>What became of an object. It is written after the last of its products, so it vouches for all of them.</summary>
/// <param name="Terms">Of its fit.</param>
/// <param name="Inputs">Full paths.</param>
/// <param name="Calibration">The same, of the files that its beams named.</param>
/// <param name="Products">Names in the folder.</param>
/// <param name="Files">The fingerprint of those three.</param>
/// <param name="Revision">The corrected redshift that it was fitted near.</param>
/// <param name="Lines">Its JSON.</param>
/// <param name="Errors">Why it failed.</param>
internal sealed record Receipt(
    FitTerms Terms,
    string[] Inputs,
    string[] Calibration,
    string[] Products,
    string Files,
    double? Revision,
    string[] Lines,
    string[] Errors
);

/// <summary>The receipts of a folder of products: a file for each object, so that shards never write to the same one.</summary>
internal sealed class Ledger(string folder)
{
    private string Place => JsonRecords.In(folder, "fits");

    public bool Exists => Directory.Exists(Place);

    public IEnumerable<Receipt> All =>
        Exists ? Directory.EnumerateFiles(Place, "*.json").Select(JsonRecords.Read<Receipt>).OfType<Receipt>() : [];

    public Receipt? Last(BatchItem item) => JsonRecords.Read<Receipt>(PathOf(item));

    /// <summary>The object's receipt, if nothing has changed since and it is of the work that is wanted. Null terms accept any.</summary>
    public Receipt? Current(BatchItem item, FitTerms? terms) =>
        Last(item) is { } receipt
        && (
            terms is null
            || (
                receipt.Terms.Settings == terms.Settings
                && (receipt.Terms.Ebv ?? 0) == (terms.Ebv ?? 0)
                && (receipt.Terms.Figures || !terms.Figures)
            )
        )
        && (
            item.Revision is null
                ? receipt.Revision is null || terms is not { KeepsRevisions: false }
                : item.Revision == receipt.Revision
        )
        && receipt.Files == Fingerprint.Of(Fingerprint.OfFiles(item.Files), Made(receipt.Calibration, receipt.Products))
            ? receipt
            : null;

    /// <summary>The object's receipt, if it is of a revision that came after some time, with whatever options, and nothing has changed since.</summary>
    public Receipt? RevisedSince(BatchItem item, DateTime time) =>
        File.GetLastWriteTimeUtc(PathOf(item)) > time && Current(item, null) is { Revision: not null } receipt
            ? receipt
            : null;

    /// <param name="item">The object.</param>
    /// <param name="inputs">The fingerprint of its files, from before they were read.</param>
    /// <param name="terms">Of its fit.</param>
    /// <param name="outcomes">What came of it.</param>
    public void Record(BatchItem item, string inputs, FitTerms terms, IReadOnlyList<FitOutcome> outcomes)
    {
        var fits = outcomes.OfType<FitSummary>().ToArray();
        string[] calibration =
        [
            .. fits.SelectMany(fit => fit.CalibrationFiles).Where(File.Exists).Select(Path.GetFullPath),
        ];
        string[] products = [.. fits.SelectMany(fit => fit.Products).Select(path => Path.GetFileName(path))];
        JsonRecords.Write(
            PathOf(item),
            new Receipt(
                terms,
                [.. item.Files.Where(File.Exists).Select(Path.GetFullPath)],
                calibration,
                products,
                Fingerprint.Of(inputs, Made(calibration, products)),
                fits.FirstOrDefault()?.Revision,
                [.. fits.Select(FitJson.Line)],
                [.. outcomes.OfType<FitFailure>().Select(failure => failure.Error)]
            )
        );
    }

    private string Made(string[] calibration, string[] products) =>
        Fingerprint.OfFiles([.. calibration, .. products.Select(name => Path.Combine(folder, name))]);

    private string PathOf(BatchItem item) => Path.Combine(Place, item.Name + ".json");
}
