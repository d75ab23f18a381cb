using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Axe;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;

namespace Grizli.Functional;

/// <summary>The core step: from images and object lists to aperture files and pixel extraction tables.</summary>
internal sealed class CoreStep
{
    /// <summary>aXe distrusts a master sky that was scaled on less than this fraction of the chip.</summary>
    private const double FewFreePixels = 0.1;

    private readonly AxeReduction reduction;
    private readonly AxeCoreOptions options;
    private readonly double drzFwhm;
    private readonly List<string> notices = [];
    private readonly List<string> inputs = [];

    public CoreStep(AxeReduction reduction, AxeCoreOptions options)
    {
        (this.reduction, this.options, drzFwhm) = (
            reduction,
            options,
            DeepSpectrumModule.summedWidths(options.ExtrFwhm, options.DrzFwhm.ToOption())
        );
        if (options.BackFwhm is { } back && (!double.IsFinite(back) || back == 0))
        {
            throw new ArgumentException($"backfwhm must be a number other than zero, not {back}");
        }

        if (!Enum.IsDefined(options.Slit))
        {
            throw new ArgumentException($"there is no slit {options.Slit}");
        }

        if (options.Band is { } band && ObjectList.Pivot(band) is null)
        {
            throw new ArgumentException($"'{band}' is no band: give a filter such as F140W, or nanometres as in F1392");
        }

        if (options.MasterSkies.Count > 0 && options.MasterSkies.Count != reduction.Setups.Length)
        {
            throw new ArgumentException(
                $"each of {string.Join(", ", reduction.Setups.Select(setup => setup.Path))} needs one master sky, but got {string.Join(", ", options.MasterSkies)}"
            );
        }
    }

    public AxeResult Run(CancellationToken cancellation)
    {
        foreach (var setup in reduction.Setups)
        {
            notices.AddRange(
                setup
                    .Orders.Where(order => order.Response is null)
                    .Select(order =>
                        $"{setup.Lacks($"SENSITIVITY_{order.Letter}")}, so the contamination and the models lack order {order.Letter}"
                    )
            );
            notices.AddRange(
                setup.Word("FFNAME") is not null && setup.Named("FFNAME") is null
                    ? [$"{setup.Lacks("FFNAME")}, so no flat field is applied"]
                    : []
            );
        }

        // axeprep leaves SKY_CPS where it has taken the sky out.
        if (
            options is { MasterSkies.Count: 0, Background: false }
            && reduction.Chips.Any(chip => !chip.Header.Contains("SKY_CPS"))
        )
        {
            notices.Add("without --sky or --back, the spectra keep whatever sky the images have");
        }

        string[] skies = [.. options.MasterSkies.Select(reduction.Folders.Configuration)];
        var jobs = reduction.Exposures.SelectMany(each => Plan(each.Line, each.Chips, skies)).ToArray();
        var folder = reduction.Products(reduction.Folders.Output, options, inputs.Concat(skies));
        var named = Array.ConvertAll(jobs, job => (Job: job, Files: Claim(folder, job.Chip.Stem)));
        var said = AxeReduction.Map(named, each => Extract(each.Job, each.Files, cancellation), options, cancellation);
        return new(
            named.SelectMany(each => each.Files.Values),
            reduction.SetupWarnings.Concat(notices).Concat(said.SelectMany(each => each))
        );
    }

    /// <summary>
    /// Claims a chip's output files, keyed by suffix. A text file counts as ours if the PET written with it is ours.
    /// </summary>
    private OrderedDictionary<string, string> Claim(ProductFolder folder, string stem)
    {
        OrderedDictionary<string, string> files = [];
        foreach (
            var ending in (string[])
                [".PET.fits", ".CONT.fits", .. options.Background ? [".BCK.PET.fits"] : Array.Empty<string>()]
        )
        {
            files[ending] = folder.Claim(stem + ending);
        }

        foreach (var ending in (string[])[".OAF", ".BAF", ".cat"])
        {
            // An object list that was given in the grism's frame may be this very file.
            if (ending != ".cat" || !folder.HoldsInput(stem + ending))
            {
                files[ending] = folder.Claim(stem + ending, witness: files[".PET.fits"]);
            }
        }

        return files;
    }

    private IEnumerable<Job> Plan(ImageLine line, AxeChip[] chips, string[] skies)
    {
        var (catalogues, directName, shift) = ImageList.Details(reduction.ListPath, line);
        if (catalogues.Length != chips.Length)
        {
            throw new InputException(
                reduction.ListPath,
                $"line {line.Line}: each of {string.Join(", ", chips.Select(chip => chip.Setup.Path))} needs one object list, but got {string.Join(", ", catalogues)}"
            );
        }

        if (Array.Find(chips, chip => chip.IsSubarray) is { } part)
        {
            throw new InputException(
                part.Path,
                "it is a subarray (LTV1 or LTV2 is not 0); embed it in a full frame first"
            );
        }

        var direct = directName is null ? null : AxeChip.Read(reduction.Image(directName), reduction.Setups);
        var filter = direct?[0].Elements.FirstOrDefault(name => name is ['F', ..]);
        string[] paths = [.. catalogues.Select(reduction.Image)];
        inputs.AddRange([.. paths, .. direct?.Select(chip => chip.Path) ?? []]);
        var lists = Array.ConvertAll(paths, path => ObjectList.Read(path, options.Band, filter, notices.Add));
        notices.AddRange(
            lists.All(list => list.Length == 0) ? [$"{string.Join(", ", paths)}: no object is listed"] : []
        );
        return
        [
            .. chips.Select(
                (chip, i) =>
                    new Job(
                        chip,
                        direct is null ? lists[i] : Carry(direct, lists, i, chip, shift),
                        shift,
                        skies.ElementAtOrDefault(i)
                    )
            ),
        ];
    }

    /// <summary>A chip's own list, and those objects of the other chips' lists whose spectra reach it.</summary>
    private AxeObject[] Carry(AxeChip[] direct, AxeObject[][] lists, int own, AxeChip chip, double shift)
    {
        static Core.Wcs Sky(AxeChip image) =>
            image.Wcs
            ?? throw new InputException(image.Path, "it has no celestial WCS, which carrying an object list needs");
        AxeObject[] From(int i)
        {
            var map = PixelMapModule.between(Sky(direct[i]), Sky(chip));
            return [.. lists[i].Select(source => AxeObjectModule.carry(map, source)?.Value).OfType<AxeObject>()];
        }

        var carried = From(own);
        if (carried.Length < lists[own].Length)
        {
            notices.Add(
                $"{chip.Path}: objects of {direct[own].Path} that have no place in its WCS are left out ({lists[own].Length - carried.Length})"
            );
        }

        var strays = Enumerable
            .Range(0, lists.Length)
            .Where(i => i != own && !AxeObjectModule.overlap(Sky(direct[i]), Sky(direct[own])))
            .SelectMany(From)
            .Where(source =>
                Beams(chip, [source], options.ExtrFwhm, shift)
                    .Any(beam => ApertureModule.touches(chip.Rows, chip.Columns, beam.Aperture))
            );
        return [.. carried.Concat(strays).DistinctBy(source => source.Id)];
    }

    private AxeBeam[] Beams(AxeChip chip, AxeObject[] objects, double widths, double shift)
    {
        var rules = new ApertureRules((SlitRule)options.Slit, widths, chip.Setup.PointSize, shift);
        return
        [
            .. objects.SelectMany(source =>
                chip.Setup.Orders.Select(order => new AxeBeam(
                    source,
                    order,
                    ApertureModule.create(rules, source, order)
                ))
            ),
        ];
    }

    private List<string> Extract(Job job, OrderedDictionary<string, string> files, CancellationToken cancellation)
    {
        List<string> said = [];
        var chip = job.Chip;
        var (beams, avoided) = (
            Beams(chip, job.Objects, options.ExtrFwhm, job.LimitShift),
            Beams(chip, job.Objects, options.BackFwhm ?? options.ExtrFwhm, job.LimitShift)
        );
        var (rates, flat) = (chip.ReadRates(said.Add), chip.Setup.ReadFlat(chip.Rows, chip.Columns).ToOption());
        var header = chip
            .Primary.Without("NEXTEND")
            .With(ProductFolder.Signature.Keyword, ProductFolder.Signature.Value)
            .With("EXPTIME", chip.Seconds())
            .With("EXTRFWHM", options.ExtrFwhm, "half-width that was cut out")
            .With("DRZFWHM", drzFwhm, "half-width to sum after drizzling")
            .With(PetFile.BackgroundKey, options.Background, "this run made background tables");
        if (job.Sky is { } path)
        {
            var master = chip.ReadSky(path);
            var removal = Interop.WithFileErrors(chip.Path, () => ChipSky.remove(master, beams, rates));
            rates = removal.Chip;
            header = header
                .With("SKY_IMG", Path.GetFileName(path))
                .With("SKY_CPS", removal.Level, "median sky that was taken out")
                .With("F_SKYPIX", removal.FreeFraction, "part of the chip that scaled it");
            said.AddRange(
                removal.FreeFraction < FewFreePixels
                    ? [$"{chip.Path}: under a tenth of the chip was free to scale the master sky"]
                    : []
            );
        }

        void WriteTables(string ending, FitsHeader primary, ChipRates image, Grid<float>? scene)
        {
            var tables = beams
                .Where(beam => beam.Aperture.Use == ApertureUse.Extracted)
                .Select(beam =>
                {
                    cancellation.ThrowIfCancellationRequested();
                    return PetFile.Table(
                        beam,
                        chip.Setup.Orders.Length,
                        PixelTableModule.extract(image, flat, scene.ToOption(), beam)
                    );
                });
            FitsFile.Write(files[ending], tables.Prepend(Hdu.Primary(primary)), overwrite: true);
        }

        var model = Interop.WithFileErrors(chip.Setup.Path, () => GaussianModel.image(chip.Rows, chip.Columns, beams));
        WriteTables(".PET.fits", header.With("CONTAM", "GAUSS", "contamination model"), rates, model);
        FitsFile.Write(
            files[".CONT.fits"],
            [
                Hdu.Primary(new([ProductFolder.Signature])),
                model.ToHdu(new([new("EXTNAME", "SCI"), new("BUNIT", "count s-1")])),
            ],
            overwrite: true
        );
        if (options.Background)
        {
            WriteTables(".BCK.PET.fits", header, ChipSky.local([.. beams, .. avoided], rates), null);
        }

        ApertureFile.Write(files[".OAF"], beams);
        ApertureFile.Write(files[".BAF"], avoided);
        if (files.TryGetValue(".cat", out var list))
        {
            ObjectList.Write(list, job.Objects);
        }

        return said;
    }

    private sealed record Job(AxeChip Chip, AxeObject[] Objects, double LimitShift, string? Sky);
}
