namespace Grizli.Functional.Pipeline.Surveys;

/// <summary>What a fit depends on besides its object's files.</summary>
/// <param name="Settings">The settings' fingerprint, from <see cref="Fingerprint.OfJob"/>.</param>
/// <param name="Ebv">The Galactic E(B−V); null for each object's own.</param>
/// <param name="Figures">Whether figures are drawn.</param>
/// <param name="KeepsRevisions">Whether a revised object keeps its corrected redshift.</param>
internal sealed record FitTerms(string Settings, double? Ebv, bool Figures, bool KeepsRevisions)
{
    public static FitTerms Of(FitJob job) =>
        new(Fingerprint.OfJob(job), job.Beams.Ebv, job.Figures, job.KeepsRevisions);
}

/// <summary>
/// The record of an object's fit. It is written after the last product, so it shows that all are complete.
/// </summary>
/// <param name="Terms">The settings of the fit.</param>
/// <param name="Inputs">The full paths of the input files.</param>
/// <param name="Calibration">The full paths of the calibration files that the beams named.</param>
/// <param name="Products">The products' file names in the folder.</param>
/// <param name="Files">The fingerprint of the input, calibration and product files.</param>
/// <param name="Revision">The corrected redshift that it was fitted near.</param>
/// <param name="Lines">The fit's results, as lines of JSON.</param>
/// <param name="Errors">Why the fit failed.</param>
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

    /// <summary>The receipts for the fits of a run, which do not make the folder a batch's.</summary>
    private string PlaceOfRun => JsonRecords.In(folder, "run-fits");

    /// <summary>Whether a batch has fitted anything in the folder.</summary>
    public bool Exists => Directory.Exists(Place);

    public IEnumerable<Receipt> All =>
        Exists ? Directory.EnumerateFiles(Place, "*.json").Select(JsonRecords.Read<Receipt>).OfType<Receipt>() : [];

    public Receipt? Last(BatchItem item) =>
        JsonRecords.Read<Receipt>(PathOf(item)) ?? JsonRecords.Read<Receipt>(PathOf(item, PlaceOfRun));

    /// <summary>
    /// The object's receipt, if no file has changed since and it matches the wanted terms. Null terms accept any.
    /// </summary>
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

    /// <summary>
    /// The object's receipt, if it records a revision after the given time, with any options, and no file has changed
    /// since.
    /// </summary>
    public Receipt? RevisedSince(BatchItem item, DateTime time) =>
        File.GetLastWriteTimeUtc(PathOf(item)) > time && Current(item, null) is { Revision: not null } receipt
            ? receipt
            : null;

    /// <param name="item">The object.</param>
    /// <param name="inputs">The fingerprint of its files, from before they were read.</param>
    /// <param name="terms">The settings of the fit.</param>
    /// <param name="outcomes">The results of the fit.</param>
    public void Record(BatchItem item, string inputs, FitTerms terms, IReadOnlyList<FitOutcome> outcomes) =>
        Write(PathOf(item), item, inputs, terms, outcomes);

    /// <summary>Records a fit that a run made, in the place of any earlier receipt.</summary>
    public void Adopt(BatchItem item, FitTerms terms, FitSummary fit)
    {
        Write(PathOf(item, PlaceOfRun), item, Fingerprint.OfFiles(item.Files), terms, [fit]);
        if (File.Exists(PathOf(item)))
        {
            File.Delete(PathOf(item));
        }
    }

    private void Write(string path, BatchItem item, string inputs, FitTerms terms, IReadOnlyList<FitOutcome> outcomes)
    {
        var fits = outcomes.OfType<FitSummary>().ToArray();
        string[] calibration =
        [
            .. fits.SelectMany(fit => fit.CalibrationFiles).Where(File.Exists).Select(Path.GetFullPath),
        ];
        string[] products = [.. fits.SelectMany(fit => fit.Products).Select(path => Path.GetFileName(path))];
        JsonRecords.Write(
            path,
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

    private string PathOf(BatchItem item, string? place = null) => Path.Combine(place ?? Place, item.Name + ".json");
}
