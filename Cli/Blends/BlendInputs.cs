using System.CommandLine;
using System.Globalization;
using Grizli.Functional.Figures;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Packs;

namespace Grizli.Functional.Cli;

/// <summary>The inputs, the components and the outputs that <c>grizli blend</c> and <c>grizli spectrum</c> share.</summary>
internal sealed class BlendInputs
{
    /// <summary>The options of <c>grizli fit</c> that say how beams are read and masked.</summary>
    public static readonly string[] BeamFlags =
    [
        "--fcontam",
        "--sys-err",
        "--min-mask",
        "--min-sens",
        "--conf",
        "--restore-medfilt",
        "--sensitivity",
        "--psf-model",
        "--no-corrections",
    ];

    private readonly Argument<string[]> files = new("FILE")
    {
        Description = "The beams files of one object; or, with --ids, saved models, their folder or a field",
        Arity = ArgumentArity.OneOrMore,
    };
    private readonly Option<string[]> ids = new("--ids")
    {
        Description = "Of saved models, these sources",
        HelpName = "5,17",
    };
    private readonly Option<double[]> galaxies = new("--at")
    {
        Description = "A galaxy of the segment, in degrees. Give it once for each",
        HelpName = "RA DEC",
        Arity = new ArgumentArity(2, 100),
        AllowMultipleArgumentsPerToken = true,
        CustomParser = CommonOptions.Numbers,
    };
    private readonly Option<string> galaxyMap = CommonOptions.Existing(
        "--galaxies",
        "MAP",
        "A FITS map that labels the galaxies of the segment"
    );
    private readonly Option<bool> nucleus = CommonOptions.Flag(
        "--nucleus",
        "A point source at the brightest pixel, and its host"
    );
    private readonly Option<double[]> point = CommonOptions.Pair(
        "--point",
        "RA DEC",
        "A point source at this place, and its host"
    );
    private readonly Option<string> psf = CommonOptions.Existing(
        "--psf-image",
        "FILE",
        "The PSF of the direct image [default: that of --psf-model, or WFC3/IR's effective PSF]"
    );
    private readonly Option<string> regions = CommonOptions.Existing(
        "--regions",
        "MAP",
        "A FITS map that labels the regions of one galaxy"
    );
    private readonly Option<string> rings = CommonOptions.Text(
        "--rings",
        "0.2,0.5",
        "Rings between these radii, in arcseconds"
    );
    private readonly Option<int?> voronoi = new("--voronoi")
    {
        Description = "Voronoi bins of about equal light",
        HelpName = "N",
    };
    private readonly Option<string[]> images = new("--image")
    {
        Description = "A mosaic of one component's light. Give it once for each",
        HelpName = "LABEL=FILE",
    };
    private readonly Option<string> calibration = CommonOptions.Calibration();
    private readonly Option<int> threads = CommonOptions.Threads();
    private readonly Option<string> output = CommonOptions.PathOf(
        "--out",
        "DIR",
        "Where the files go [default: the current folder]"
    );
    private readonly Option<bool> overwrite = CommonOptions.Flag(
        "--overwrite",
        "Replace files that another program wrote"
    );
    private readonly Option<bool> noFigures = CommonOptions.Flag("--no-figures", "Write the FITS file alone");
    private readonly FitFlags settings;

    /// <param name="command">The command, which gets these options.</param>
    /// <param name="own">Its own options, which come after those that choose the components.</param>
    /// <param name="flags">The options of <c>grizli fit</c> that it takes besides <see cref="BeamFlags"/>.</param>
    public BlendInputs(Command command, Option[] own, params string[] flags)
    {
        settings = new(FitRows.All.Where(row => row == FitRows.Ebv || BeamFlags.Concat(flags).Contains(row.Flag)));
        CommonOptions.RefuseOptions(files);
        command.Add(files);
        Array.ForEach<Option>(
            [ids, .. Splits, psf, .. own, .. settings.All, calibration, threads, output, overwrite, noFigures],
            command.Add
        );
    }

    private Option[] Splits => [galaxies, galaxyMap, nucleus, point, regions, rings, voronoi, images];

    /// <summary>The numbers of an option that lists them with commas.</summary>
    public static double[]? ListOf(ParseResult call, Option<string> option) =>
        call.GetValue(option)
            ?.Split(',')
            .Select(text =>
                double.TryParse(text, CultureInfo.InvariantCulture, out var value) && double.IsFinite(value)
                    ? value
                    : throw new ArgumentException(
                        $"{option.Name} needs numbers such as {option.HelpName}, not '{text}'"
                    )
            )
            .ToArray();

    public FitJob Job(ParseResult call) =>
        FitRows.Apply(
            new(call.GetCalibration(calibration)) { Redshift = new() { Threads = call.GetThreads(threads) } },
            settings.Given(call)
        );

    /// <summary>Whether the call names sources of saved models, and divides none.</summary>
    public bool TakesWholeSources(ParseResult call) => call.GetValue(ids) is [_, ..] && GivenSplits(call).Length == 0;

    /// <summary>The components that a call asks for.</summary>
    /// <param name="call">The call.</param>
    /// <param name="job">Its settings.</param>
    /// <param name="neighbours">Gives the most neighbours to add to so many whole sources, from the beams of one.</param>
    public Blend Open(ParseResult call, FitJob job, Func<MultiBeam, int, int> neighbours)
    {
        var (paths, named, splits) = (
            call.GetRequiredValue(files),
            ExtractCommand.Numbers(call.GetValue(ids) ?? []),
            GivenSplits(call)
        );
        if (splits is [var first, var second, ..])
        {
            throw new ArgumentException($"{first.Name} and {second.Name} divide the source in two ways; give one");
        }

        if (call.GetValue(psf) is not null && !splits.Intersect([nucleus, point]).Any())
        {
            throw new ArgumentException("--psf-image goes with --nucleus or --point");
        }

        var models = ModelSupply.Find(paths, prefersModels: true);
        if (models is null != (named.Length == 0))
        {
            throw new ArgumentException(
                models is null
                    ? "--ids chooses among the sources of saved models, and none are given. A beams file has its neighbours only as one image of contamination"
                    : "choose the sources of the saved models with --ids"
            );
        }

        if (models is null)
        {
            return Divide(call, MultiBeam.Load(paths, job.Calibration, job.Beams));
        }

        if (splits.Length > 0 && named.Length > 1)
        {
            throw new ArgumentException($"{splits[0].Name} divides one source, and --ids names {named.Length}");
        }

        var field = ExtractStage.Open(
            models,
            job.Calibration,
            new() { Threads = job.Redshift.Threads, ConfigurationPath = job.Beams.ConfigurationPath }
        );
        FieldCommandOptions.Warn(field.Warnings);
        var source = field.Extract(named[0], masks: job.Beams)
            ?? throw new ArgumentException($"no exposure of {field.GroupName} shows enough of source {named[0]}");
        return splits.Length > 0
            ? Divide(call, source)
            : Blend.OfSources(field, named, neighbours(source, named.Length), job.Beams);
    }

    /// <summary>Writes <c>root_id.kind.fits</c> and its figure, and returns their paths.</summary>
    public string[] Write(ParseResult call, Blend blend, string kind, Hdu[] hdus, Func<Figure> draw)
    {
        string?[] inputs =
        [
            .. call.GetRequiredValue(files),
            call.GetValue(galaxyMap),
            call.GetValue(regions),
            call.GetValue(psf),
        ];
        var folder = new ProductFolder(call.GetValue(output) ?? "", call.GetValue(overwrite), inputs.OfType<string>());
        var figure = call.GetValue(noFigures) ? null : folder.Claim(blend.Target, $"{kind}.png");
        var path = folder.Write(blend.Target, kind, hdus);
        if (figure is null)
        {
            folder.Withdraw(blend.Target, $"{kind}.png");
            return [path];
        }

        draw().Save(figure, overwrite: true);
        return [path, figure];
    }

    private Option[] GivenSplits(ParseResult call) =>
        Array.FindAll(Splits, option => call.GetResult(option) is { Implicit: false });

    private Blend Divide(ParseResult call, MultiBeam source)
    {
        if (call.GetValue(galaxies) is [_, ..] numbers)
        {
            return numbers.Length % 2 == 0
                ? Blend.OfGalaxies(source, numbers.Chunk(2).Select(pair => (pair[0], pair[1])))
                : throw new ArgumentException("--at needs two numbers, RA and DEC, for each galaxy");
        }

        if (call.GetValue(images) is [_, ..] labelled)
        {
            return Blend.OfImages(
                source,
                labelled.Select(text =>
                    text.Split('=', 2) is [[_, ..] label, var path] && label.All(char.IsAsciiLetterOrDigit)
                        ? (label, path)
                        : throw new ArgumentException(
                            $"--image needs LABEL=FILE, with a label of letters and digits, not '{text}'"
                        )
                )
            );
        }

        return call.GetValue(nucleus) || call.GetPair(point) is not null
                ? Blend.OfPointAndHost(source, call.GetPair(point), call.GetValue(psf))
            : call.GetValue(galaxyMap) is { } ofGalaxies ? Blend.OfGalaxies(source, ofGalaxies)
            : call.GetValue(regions) is { } ofRegions ? Blend.OfRegions(source, ofRegions)
            : ListOf(call, rings) is { } radii ? Blend.OfRings(source, radii)
            : call.GetValue(voronoi) is { } count ? Blend.OfVoronoiBins(source, count)
            : Blend.Of(source);
    }
}
