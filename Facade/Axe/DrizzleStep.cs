using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Axe;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional;

/// <summary>The drizzle step: from the stamps of all images to each object's deep spectrum.</summary>
internal sealed class DrizzleStep(AxeReduction reduction, AxeDrizzleOptions options) : IDisposable
{
    private const string Rerun = "run drzprep once on all the images";

    private readonly AxeChip[] chips = reduction.Chips;
    private readonly AxeSetup setup = reduction.Setups[0];
    private readonly List<DppFile> files = [],
        backgrounds = [];

    private string Contamination => files[0].Header.Label("CONTAM") ?? "UNKNOWN";

    private bool IsQuantitative => PetFile.IsQuantitative(files[0].Header);

    public AxeResult Run(CancellationToken cancellation)
    {
        var inputs = options.Background
            ? reduction.Earlier("run 'grizli axe drzprep --back' first", ".DPP.fits", ".BCK.DPP.fits")
            : reduction.Earlier("run 'grizli axe drzprep' first", ".DPP.fits");
        files.AddRange(inputs[0].Select(path => new DppFile(path)));
        backgrounds.AddRange(inputs.Skip(1).SelectMany(each => each).Select(path => new DppFile(path)));
        CheckRun();
        var folder = reduction.Products(
            reduction.Folders.Drizzled ?? reduction.Folders.Output,
            options,
            inputs.SelectMany(each => each)
        );
        string Claim(string ending) => folder.Claim($"{setup.DrizzleRoot}_{ending}.fits");
        string[] tables = options.OptimalExtraction ? [Claim("2.SPC"), Claim("2_opt.SPC")] : [Claim("2.SPC")];
        Job[] jobs =
        [
            .. files
                .SelectMany(file => file.Ids)
                .Distinct()
                .Order()
                .Select(id => new Job(
                    id,
                    Frame(id),
                    Claim($"mef_ID{id}"),
                    options.Background ? Claim($"mef_ID{id}.BCK") : null
                )),
        ];
        var narrowing = Array.ConvertAll([.. files], Narrowing);
        var done = jobs.Zip(AxeReduction.Map(jobs, job => Combine(job, narrowing), options, cancellation))
            .Where(each => each.Second.Length > 0)
            .ToArray();
        var primary = Hdu.Primary(DrizzledFiles.Primary(Contamination, Names(Enumerable.Range(0, chips.Length))));
        foreach (var (i, path) in tables.Index())
        {
            FitsFile.Write(path, done.Select(each => each.Second[i]).Prepend(primary), overwrite: true);
        }

        return new(
            done.SelectMany(each => new[] { each.First.Output, each.First.Background }).OfType<string>().Concat(tables),
            [
                .. reduction.SetupWarnings,
                .. setup.FirstOrder.Response is null
                    ? [$"{setup.Lacks("SENSITIVITY_A")}, so the spectra have counts but no fluxes"]
                    : Array.Empty<string>(),
                .. done.Length < jobs.Length
                    ? [$"objects with no pixel in any image have no spectrum ({jobs.Length - done.Length})"]
                    : Array.Empty<string>(),
            ]
        );
    }

    public void Dispose() => files.Concat(backgrounds).ToList().ForEach(file => file.Dispose());

    private void CheckRun()
    {
        var runs = files.Concat(backgrounds).GroupBy(file => file.Header.Label(DppFile.RunKey)).ToArray();
        if (runs.Length > 1)
        {
            var groups = string.Join(" | ", runs.Select(run => string.Join(", ", run.Select(file => file.Path))));
            throw new InputException(
                runs[1].First().Path,
                $"the DPPs come from {runs.Length} different runs of drzprep ({groups}); {Rerun}"
            );
        }

        if (files.Find(file => PetFile.IsQuantitative(file.Header) != IsQuantitative) is { } odd)
        {
            throw new InputException(odd.Path, $"it has another kind of contamination than {files[0].Path}");
        }

        if (options.OptimalExtraction && files.Find(file => !file.Ids.All(file.HasModels)) is { } plain)
        {
            throw new InputException(plain.Path, "it has no MOD and VAR extensions; run drzprep with --opt-extr");
        }
    }

    /// <summary>
    /// An object's common frame. aXe's files do not name their drzprep run, but differing frames reveal a mix of runs.
    /// </summary>
    private CommonFrame Frame(long id)
    {
        var holders = files.Concat(backgrounds).Where(file => file.Ids.Contains(id)).ToArray();
        var frame = holders[0].Frame(id);
        if (Array.Find(holders, file => !file.Frame(id).Equals(frame)) is { } odd)
        {
            throw new InputException(
                odd.Path,
                $"it gives object {id} another frame than {holders[0].Path} does, so they come from different runs of drzprep; {Rerun}"
            );
        }

        return frame;
    }

    /// <summary>The half-widths, in rms radii, that were cut out and that are summed.</summary>
    private (double Cut, double Summed) Narrowing(DppFile file) =>
        (
            options.ExtrFwhm ?? file.Header.GetDouble("EXTRFWHM"),
            options.DrzFwhm ?? file.Header.GetDouble("DRZFWHM")
        ) switch
        {
            (_, null) => (1, 1),
            ({ } cut, var summed) => (cut, DeepSpectrumModule.summedWidths(cut, summed.ToOption())),
            _ => throw new ArgumentException(
                $"{file.Path} does not record its extrfwhm, which must then be given with drzfwhm"
            ),
        };

    private string[] Names(IEnumerable<int> places) =>
        [.. places.Select(i => chips[i].Root).Distinct().Select(root => root.Split('_')[0])];

    /// <summary>Writes an object's images and returns its tables, or nothing if it has no pixel.</summary>
    private Hdu[] Combine(Job job, (double Cut, double Summed)[] narrowing)
    {
        var (id, frame) = (job.Id, job.Frame);
        var seen = files
            .Index()
            .Where(each => each.Item.Ids.Contains(id))
            .Select(each => (Place: each.Index, File: each.Item, Stamp: each.Item.Read(id, options.OptimalExtraction)))
            .Where(each => PreparedStampModule.hasPixels(each.Stamp))
            .ToArray();
        if (seen.Length == 0)
        {
            return [];
        }

        DeepSpectrum Deep(IEnumerable<PreparedStamp> stamps) =>
            Interop.WithFileErrors(
                seen[0].File.Path,
                () => DeepSpectrumModule.combine(setup.Kernel, setup.Pixfrac, frame, IsQuantitative, [.. stamps]),
                $"object {id}: "
            );
        var deep = Deep(seen.Select(each => each.Stamp));
        var sky = options.Background
            ? Deep(seen.Select(each => backgrounds[each.Place].Read(id, optimal: false)))
            : null;
        var halfWidth = seen.Average(each =>
            DeepSpectrumModule.narrow(
                narrowing[each.Place].Cut,
                narrowing[each.Place].Summed,
                each.File.Number(id, "DRZWIDTH")
            )
        );
        var box = DeepSpectrumModule.boxWeights(halfWidth, deep);
        Grid<double>[] weights = deep.Optimal?.Value is var (model, variance)
            ? [box, DeepSpectrumModule.optimalWeights(box, model, variance)]
            : [box];
        var primary = Hdu.Primary(DrizzledFiles.Primary(Contamination, Names(seen.Select(each => each.Place))));
        var seconds = seen.DistinctBy(each => chips[each.Place].Root).Sum(each => each.Stamp.Seconds);
        FitsFile.Write(
            job.Output,
            DrizzledFiles.Images(id, frame, seconds, deep, weights[^1]).Prepend(primary),
            overwrite: true
        );
        if (sky is not null)
        {
            FitsFile.Write(
                job.Background!,
                DrizzledFiles.Images(id, frame, seconds, sky, weights[^1]).Prepend(primary),
                overwrite: true
            );
        }

        var smear = DeepSpectrumModule.smear(
            options.AdjustSensitivity ? setup.Keywords.Real("SMFACTOR") ?? 0 : 0,
            setup.PointSize,
            seen.Average(each => each.File.Number(id, "SLITWIDT", 0))
        );
        return Array.ConvertAll(weights, each =>
            DrizzledFiles.Table(
                id,
                frame,
                halfWidth,
                IsQuantitative,
                DeepSpectrumModule.extract(
                    frame.Axes,
                    setup.FirstOrder.Response,
                    smear,
                    IsQuantitative,
                    each,
                    sky.ToOption(),
                    deep
                )
            )
        );
    }

    private sealed record Job(long Id, CommonFrame Frame, string Output, string? Background);
}
