using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Units;
using Grizli.Functional.Pipeline.Prep;

namespace Grizli.Functional.Pipeline.Runs;

/// <summary>
/// Puts the sky that the model stage measured into the grism exposures' copies in <c>Prep</c>. Each keeps its earlier
/// pixels in an extension, so that every model starts from the same data. A copy that the user edited, or that no run
/// of this field made, is only read.
/// </summary>
internal sealed class CorrectedCopies(FieldRun run, string[] exposures)
{
    /// <summary>The extension that holds SCI as preprocessing left it.</summary>
    private const string EarlierPixels = "PREPSCI";

    private readonly string[] paths =
    [
        .. run
            .Journal.Starting(ExposureStages.Prefix)
            .SelectMany(entry => run.Journal.OutputsOf(entry.Step))
            .Intersect(exposures.Select(path => Path.GetFullPath(path))),
    ];

    /// <summary>Whether a copy has lost its correction, as it does when its visit is preprocessed again.</summary>
    public bool AnyIsUndone() =>
        paths
            .Where(run.Journal.WasRewritten)
            .Any(path =>
            {
                using var file = FitsFile.Open(path);
                return file.Find(EarlierPixels) is null;
            });

    /// <summary>Takes the correction of an earlier model out of each copy.</summary>
    public void Restore() =>
        Rewrite(file =>
            file.Find(EarlierPixels) is null
                ? null
                : file.Skip(1)
                    .Where(hdu => hdu.Name != EarlierPixels)
                    .Select(hdu =>
                        hdu.Name == "SCI" && file.Find(EarlierPixels, hdu.Version ?? "1") is { } earlier
                            ? earlier.ReadGrid<float>().ToHdu(hdu.Header)
                            : hdu.Verbatim()
                    )
        );

    /// <summary>Subtracts the sky from each copy that it was measured in.</summary>
    public void Correct(ModelledSky sky) =>
        Rewrite(file =>
        {
            List<Hdu> corrected = [],
                earlier = [];
            foreach (var hdu in file.Skip(1))
            {
                var version = (int)(hdu.Header.GetInteger("EXTVER") ?? 1);
                if (hdu.Name != "SCI" || sky.Of(file.Path, version) is not { } rates)
                {
                    corrected.Add(hdu.Verbatim());
                    continue;
                }

                var (header, pixels) = (ExposureFile.Merge(hdu.Header, file[0].Header), hdu.ReadGrid<float>());
                var perRate = CountRates.PerRate(header, ExposureFile.Identify(header, file.Path).Seconds);
                corrected.Add(Boxes.addScaled(-perRate, rates, pixels).ToHdu(hdu.Header));
                earlier.Add(pixels.ToHdu(new([new("EXTNAME", EarlierPixels), new("EXTVER", version)])));
            }

            return earlier.Count == 0 ? null : corrected.Concat(earlier);
        });

    /// <summary>Gives each copy new extensions, unless the function returns null.</summary>
    private void Rewrite(Func<FitsFile, IEnumerable<Hdu>?> extensions)
    {
        foreach (var path in paths.Where(path => !run.Journal.IsEdited(path)))
        {
            run.Cancellation.ThrowIfCancellationRequested();
            using var contents = new MemoryStream();
            using (var file = FitsFile.Open(path))
            {
                if (extensions(file)?.ToArray() is not { } rest)
                {
                    continue;
                }

                FitsWriter.Write(contents, rest.Prepend(Hdu.Primary(file[0].Header.With("NEXTEND", rest.Length))));
            }

            run.Journal.Rewrite(path, contents.ToArray());
        }
    }
}
