using System.Security.Cryptography;
using System.Text;
using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Axe;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;

namespace Grizli.Functional;

/// <summary>The drzprep step: from pixel extraction tables to stamps placed in their object's common frame.</summary>
internal sealed class DrzPrepStep(AxeReduction reduction, AxeDrzPrepOptions options)
{
    /// <summary>The largest error, in pixels, of a stamp's cubic mapping that passes without a notice.</summary>
    private const double WorstResidual = 0.1;

    public AxeResult Run(CancellationToken cancellation)
    {
        var inputs = options.Background
            ? reduction.Earlier("run 'grizli axe core --back' first", ".PET.fits", ".OAF", ".BCK.PET.fits")
            : reduction.Earlier("run 'grizli axe core' first", ".PET.fits", ".OAF");
        var folder = reduction.Products(reduction.Folders.Output, options, inputs.SelectMany(each => each));
        Job[] jobs =
        [
            .. reduction.Chips.Select(
                (chip, i) =>
                    new Job(
                        chip,
                        inputs[0][i],
                        inputs[1][i],
                        Views(chip, inputs[1][i]),
                        folder.Claim($"{chip.Stem}.DPP.fits"),
                        options.Background ? (inputs[2][i], folder.Claim($"{chip.Stem}.BCK.DPP.fits")) : null
                    )
            ),
        ];

        // All tables are checked before any file is replaced, so that a fault leaves an earlier run whole.
        AxeReduction.Map(jobs, Check, options, cancellation);
        var objects = jobs.SelectMany(job => job.Views.Values)
            .GroupBy(view => view.Aperture.Id)
            .OrderBy(views => views.Key)
            .Select(views => views.ToArray())
            .ToDictionary(
                views => views[0].Aperture.Id,
                views =>
                    (
                        Views: views,
                        Frame: Interop.WithFileErrors(reduction.Setups[0].Path, () =>
                            CommonFrameModule.create(reduction.Setups[0].Axes, views)
                        )
                    )
            );
        var run = RunName(jobs, objects.Values.Select(each => each.Frame));
        var notices = AxeReduction.Map(jobs, job => Prepare(job, objects, run, cancellation), options, cancellation);
        return new(
            jobs.SelectMany(job => new[] { job.Output, job.Background?.Output }).OfType<string>(),
            reduction.SetupWarnings.Concat(notices.SelectMany(each => each))
        );
    }

    private static Dictionary<long, BeamView> Views(AxeChip chip, string apertures) =>
        ApertureFile
            .Read(apertures)
            .Where(aperture => aperture is { Letter: 'A', Use: ApertureUse.Extracted })
            .ToDictionary(
                aperture => aperture.Id,
                aperture =>
                    CommonFrameModule.view(
                        chip.Setup.FirstOrder,
                        chip.Wcs.ToOption(),
                        chip.Rows,
                        chip.Columns,
                        aperture
                    )
            );

    /// <summary>A digest of the run's chips, frames and options, so that repeating a run repeats its files.</summary>
    private string RunName(Job[] jobs, IEnumerable<CommonFrame> frames)
    {
        var text =
            $"{string.Join(' ', jobs.Select(job => job.Chip.Stem).Order(StringComparer.Ordinal))} {options.OptimalExtraction} {options.Background} "
            + new FitsHeader(frames.SelectMany(DppFile.Cards));
        return Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(text)))[..16];
    }

    private bool Check(Job job)
    {
        using var table = new PetFile(job.Table);
        using var background = job.Background is { } paths ? new PetFile(paths.Table) : null;
        if (options.OptimalExtraction && !PetFile.IsQuantitative(table.Header))
        {
            throw new InputException(
                job.Table,
                "optimal extraction needs models, but its contamination is geometric or absent"
            );
        }

        if (
            background?.Header.GetBoolean(PetFile.BackgroundKey) is true
            && table.Header.GetBoolean(PetFile.BackgroundKey) is false
        )
        {
            throw new InputException(
                background.Path,
                $"it is left from an earlier run than {job.Table}; run 'grizli axe core --back' again"
            );
        }

        foreach (var id in table.Ids)
        {
            var aperture = job.Views.GetValueOrDefault(id)?.Aperture
                ?? throw new InputException(
                    job.Table,
                    $"it has beam {id}A, which {job.Apertures} does not extract; make both in one run"
                );
            table.Require(aperture, job.Apertures);
            background?.Require(aperture, job.Apertures);
        }

        return true;
    }

    private List<string> Prepare(
        Job job,
        Dictionary<long, (BeamView[] Views, CommonFrame Frame)> objects,
        string run,
        CancellationToken cancellation
    )
    {
        using var table = new PetFile(job.Table);
        var (chip, misfit) = (job.Chip, 0.0);
        var noise = new ExposureNoise(
            chip.Seconds(),
            table.Header.GetDouble("SKY_CPS") ?? chip.Header.GetDouble("SKY_CPS") ?? 0,
            chip.Setup.ReadNoise
        );
        var primary = Hdu.Primary(
            table
                .Header.Without("NEXTEND")
                .With(ProductFolder.Signature.Keyword, ProductFolder.Signature.Value)
                .With("EXPTIME", noise.Seconds)
                .With(DppFile.RunKey, run, "the same in all files of one run")
        );
        IEnumerable<Hdu> Stamps(long id, PetFile? background)
        {
            cancellation.ThrowIfCancellationRequested();
            var (view, (views, frame)) = (job.Views[id], objects[id]);
            var own = table.Read(view.Aperture, job.Apertures);
            var pixels = background?.Read(view.Aperture, job.Apertures) ?? own;
            var placement = Interop.WithFileErrors(job.Apertures, () =>
                CommonFrameModule.place(frame, view, CommonFrameModule.stampBox(frame, views, own))
            );
            misfit = Math.Max(misfit, placement.MaxResidual);
            var isRate = background is null && PetFile.IsQuantitative(table.Header);
            var stamp = PreparedStampModule.create(
                frame,
                placement,
                noise,
                isRate,
                (options.OptimalExtraction ? own : null).ToOption(),
                pixels
            );
            return DppFile.Stamps(view.Aperture, chip.Setup.Orders.Length, frame, placement, noise.Sky, stamp);
        }

        FitsFile.Write(job.Output, table.Ids.SelectMany(id => Stamps(id, null)).Prepend(primary), overwrite: true);
        if (job.Background is { } paths)
        {
            using var background = new PetFile(paths.Table);
            FitsFile.Write(
                paths.Output,
                table.Ids.SelectMany(id => Stamps(id, background)).Prepend(primary),
                overwrite: true
            );
        }

        return
        [
            .. misfit > WorstResidual
                ?
                [
                    FormattableString.Invariant(
                        $"{job.Output}: its cubics miss the curved traces by up to {misfit:F2} pixels"
                    ),
                ]
                : Array.Empty<string>(),
            .. table.Ids.All(id => table.HasDispersion(id, job.Views[id].Dispersion))
                ? Array.Empty<string>()
                :
                [
                    $"{job.Table}: it was made with another dispersion than that of {chip.Setup.Path}, which is the one used",
                ],
            .. chip.Wcs is null
                ? [$"{chip.Path}: it has no celestial WCS, so its rows are taken to have the frame's scale"]
                : Array.Empty<string>(),
        ];
    }

    private sealed record Job(
        AxeChip Chip,
        string Table,
        string Apertures,
        Dictionary<long, BeamView> Views,
        string Output,
        (string Table, string Output)? Background
    );
}
