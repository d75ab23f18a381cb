using System.CommandLine;
using System.Text.Json;
using Grizli.Functional.Formats.Instruments.Known;

namespace Grizli.Functional.Cli;

/// <summary><c>grizli simulate</c></summary>
internal sealed class SimulateCommand : Command
{
    private static readonly SimulationOptions Usual = new();
    private static readonly SimulatedVisit UsualVisit = new();
    private static readonly PopulationOptions UsualSky = new();
    private static readonly Dictionary<string, SimulatedEffects> EffectNames = Enum.GetValues<SimulatedEffects>()
        .ToDictionary(
            effect => JsonNamingPolicy.KebabCaseLower.ConvertName(effect.ToString()),
            StringComparer.OrdinalIgnoreCase
        );

    private readonly Option<string> output = CommonOptions.Text(
        "--out",
        "DIR",
        "Where the files go [default: the current folder]"
    );
    private readonly Option<string> root = CommonOptions.Text(
        "--root",
        "NAME",
        $"The first part of their names [default: {Usual.Root}]"
    );
    private readonly Option<int?> seed = new("--seed")
    {
        Description = $"Decides the sources and the noise [default: {Usual.Seed}]",
        HelpName = "N",
    };
    private readonly Option<string> catalog = CommonOptions.Existing(
        "--catalog",
        "FILE",
        "A table of sources, which may name their spectra [default: a random scene]"
    );
    private readonly Option<double[]> magnitudes = CommonOptions.Pair(
        "--mag-range",
        "A B",
        "The magnitudes of a random scene",
        UsualSky.Magnitudes.Brightest,
        UsualSky.Magnitudes.Faintest
    );
    private readonly Option<double?> density = CommonOptions.Number(
        "--density",
        "Its galaxies, as a multiple of the real sky's",
        UsualSky.Density
    );
    private readonly Option<double?> stars = CommonOptions.Number(
        "--star-density",
        "The same for its stars",
        UsualSky.StarDensity
    );
    private readonly Option<double[]> redshifts = CommonOptions.Pair(
        "--z-range",
        "A B",
        "The limits of drawn redshifts",
        UsualSky.Redshifts.Low,
        UsualSky.Redshifts.High
    );
    private readonly Option<string> continua = CommonOptions.Existing(
        "--continua",
        "PATH",
        "A folder or a file of continua to mix, in place of the built-in ones"
    );
    private readonly Option<string> camera = CommonOptions.Text(
        "--camera",
        "NAME",
        $"{string.Join(", ", Camera.Known.Select(one => one.Name))} [default: the first that has the grism]"
    );
    private readonly Option<string[]> detectors = CommonOptions.Words(
        "--detectors",
        "N...",
        "Roman's detectors, 1 to 18 or 'all': a pointing in Level 2 ASDF files"
    );
    private readonly Option<string[]> grisms = CommonOptions.Words(
        "--grism",
        "NAME...",
        "One or more grisms [default: the camera's first]"
    );
    private readonly Option<string> band = CommonOptions.Text(
        "--band",
        "NAME",
        "The filter of the direct images [default: the grism's usual one]"
    );
    private readonly Option<string> conf = CommonOptions.Existing(
        "--conf",
        "FILE",
        "A configuration in place of the grism's usual one"
    );
    private readonly Option<double[]> frame = CommonOptions.Pair(
        "--frame",
        "ROWS COLUMNS",
        "The size of a chip, in place of the camera's"
    );
    private readonly Option<double?> pixelScale = CommonOptions.Number(
        "--pixel-scale",
        "Arcseconds per pixel, in place of the camera's"
    );
    private readonly Option<double[]> centre = CommonOptions.Pair(
        "--at",
        "RA DEC",
        "The field's centre in degrees [default: the catalogue's middle, or 150 2]"
    );
    private readonly Option<double[]> angles = List(
        "--angle",
        "DEG...",
        "Position angles of the +y axis: a visit for each, with each grism [default: 0]"
    );
    private readonly Option<double[]> offsets = List(
        "--offset",
        "EAST NORTH...",
        "Pointings, in arcseconds from the centre: all visits are made at each [default: 0 0]"
    );
    private readonly Option<int?> exposures = new("--exposures")
    {
        Description = $"Dithered exposures in a visit [default: {UsualVisit.Dithers.Count}]",
        HelpName = "N",
    };
    private readonly Option<double[]> dithers = List(
        "--dither",
        "X Y...",
        "Each exposure's shift in pixels, in place of --exposures"
    );
    private readonly Option<double?> seconds = CommonOptions.Number(
        "--exptime",
        "Seconds in a grism exposure",
        UsualVisit.Seconds
    );
    private readonly Option<double?> directSeconds = CommonOptions.Number(
        "--direct-exptime",
        "Seconds in a direct exposure; 0 for none",
        UsualVisit.DirectSeconds
    );
    private readonly Option<double?> mosaicSeconds = CommonOptions.Number(
        "--mosaic-exptime",
        $"The depth of the mosaic, in seconds; 0 for none [default: {Usual.MosaicSeconds}, and 0 with --detectors]"
    );
    private readonly Option<double?> mosaicScale = CommonOptions.Number(
        "--mosaic-scale",
        "Its arcseconds per pixel [default: 0.8 of the camera's]"
    );
    private readonly Option<double?> wheel = CommonOptions.Number(
        "--fwcpos",
        "NIRISS's filter wheel position, in degrees"
    );
    private readonly Option<bool> noiseless = CommonOptions.Flag(
        "--no-noise",
        "Leave the noise out, though ERR still states it"
    );
    private readonly Option<bool> keepSky = CommonOptions.Flag("--keep-sky", "Leave the sky's level in the exposures");
    private readonly Option<string[]> effects = CommonOptions.Words(
        "--effects",
        "NAME...",
        $"Troubles of real data to add: {string.Join(", ", EffectNames.Keys)} [default: none]"
    );
    private readonly Option<string> calibration = CommonOptions.Calibration();
    private readonly Option<string> sensitivity = CommonOptions.Sensitivity();
    private readonly Option<string> psfModel = CommonOptions.PsfModel();
    private readonly Option<int> threads = CommonOptions.Threads();
    private readonly Option<bool> overwrite = CommonOptions.Flag("--overwrite", "Replace files that exist");

    public SimulateCommand()
        : base(
            "simulate",
            "Make direct and grism exposures of a made-up field, with its mosaic, segmentation map, catalogue and truth."
        )
    {
        Option[] options =
        [
            output,
            root,
            seed,
            catalog,
            magnitudes,
            density,
            stars,
            redshifts,
            continua,
            camera,
            detectors,
            grisms,
            band,
            conf,
            frame,
            pixelScale,
            centre,
            angles,
            offsets,
            exposures,
            dithers,
            seconds,
            directSeconds,
            mosaicSeconds,
            mosaicScale,
            wheel,
            noiseless,
            keepSky,
            effects,
            calibration,
            sensitivity,
            psfModel,
            threads,
            overwrite,
        ];
        Array.ForEach(options, Add);
        SetAction(Run);
    }

    private static Option<double[]> List(string name, string values, string description) =>
        new(name)
        {
            Description = description,
            HelpName = values,
            Arity = ArgumentArity.OneOrMore,
            AllowMultipleArgumentsPerToken = true,
            CustomParser = CommonOptions.Numbers,
        };

    private static (double, double)[]? Pairs(ParseResult call, Option<double[]> option) =>
        call.GetValue(option) switch
        {
            null or [] => null,
            var values when values.Length % 2 == 0 => [.. values.Chunk(2).Select(pair => (pair[0], pair[1]))],
            _ => throw new ArgumentException($"{option.Name} needs pairs of numbers"),
        };

    /// <summary>An option's words, which spaces or commas may separate.</summary>
    private static string[] Words(ParseResult call, Option<string[]> option) =>
        [.. (call.GetValue(option) ?? []).SelectMany(list => list.Split(',', StringSplitOptions.RemoveEmptyEntries))];

    private void Run(ParseResult call)
    {
        var (options, population, folder) = (Observing(call), Sky(call), call.GetValue(output) ?? "");
        var field = call.GetValue(catalog) is { } path
            ? FieldSimulator.FromCatalog(path, options, population)
            : FieldSimulator.Random(options, population);
        var files = field.Write(folder, call.GetValue(overwrite));
        Console.WriteLine(
            $"{field} and {files.DirectExposures.Count} direct ones. The truth is in {files.Truth}. To model them:"
        );
        Console.WriteLine();

        // An ASDF file has no card that would record the PSF.
        var psf = options.MakesAsdfFiles && call.GetValue(psfModel) is { } model ? $" --psf-model {model}" : "";
        if (options.IsArchival)
        {
            Console.WriteLine($"  grizli run {(folder == "" ? "." : folder)}{psf}");
            return;
        }

        if (files.Mosaics.Count == 0)
        {
            Console.WriteLine(
                "  grizli model needs a mosaic and a segmentation map, which --mosaic-exptime 0 leaves out"
            );
            return;
        }

        var pattern = $"{options.Root}*_{options.Camera.Suffix}.fits";
        Console.WriteLine(
            $"  grizli model {Path.Combine(folder, pattern)} {string.Join(' ', files.Mosaics.Select(mosaic => $"--reference {mosaic}"))} --segmentation {files.Segmentation} --catalog {files.Catalog} --root {options.Root} --out model{psf}"
        );
        if (
            Directory.GetFiles(Path.GetFullPath(Path.Combine(folder, ".")), pattern).Length - files.GrismExposures.Count
            is var others
                and > 0
        )
        {
            Console.Error.WriteLine(
                $"grizli: warning: {others} other files also match {pattern}, and are not of this simulation"
            );
        }
    }

    private PopulationOptions Sky(ParseResult call) =>
        new()
        {
            Magnitudes = call.GetPair(magnitudes) ?? UsualSky.Magnitudes,
            Density = call.GetValue(density) ?? UsualSky.Density,
            StarDensity = call.GetValue(stars) ?? UsualSky.StarDensity,
            Redshifts = call.GetPair(redshifts) ?? UsualSky.Redshifts,
            Continua = call.GetValue(continua) is { } path ? Template.LoadContinua(path) : [],
        };

    private SimulationOptions Observing(ParseResult call)
    {
        if (call.GetValue(exposures) is not null && Pairs(call, dithers) is not null)
        {
            throw new ArgumentException($"give {exposures.Name} or {dithers.Name}, not both");
        }

        var folder = call.GetCalibration(calibration, call.GetValue(sensitivity), call.GetValue(psfModel));
        var names = call.GetValue(grisms) is { Length: > 0 } given ? given : new string?[1];
        var chosen = ChooseCamera(call, names[0]);
        var visit = new SimulatedVisit
        {
            Band = call.GetValue(band),
            Configuration = call.GetValue(conf) is { } path ? GrismConf.LoadForDetector(path, 1, folder) : null,
            Dithers = Pairs(call, dithers)
                ?? SimulatedVisit.Pattern(call.GetValue(exposures) ?? UsualVisit.Dithers.Count),
            Seconds = call.GetValue(seconds) ?? UsualVisit.Seconds,
            DirectSeconds = call.GetValue(directSeconds) ?? UsualVisit.DirectSeconds,
            WheelPosition = call.GetValue(wheel),
        };
        return new()
        {
            Camera = chosen,
            Visits =
            [
                .. from offset in Pairs(call, offsets) ?? [(0, 0)]
                from grism in names
                from angle in call.GetValue(angles) is { Length: > 0 } some ? some : [0]
                select visit with
                {
                    Offset = offset,
                    Grism = grism,
                    Angle = angle,
                },
            ],
            Calibration = folder,
            Seed = call.GetValue(seed) ?? Usual.Seed,
            Centre = call.GetPair(centre),
            Root = call.GetValue(root) ?? Usual.Root,
            AddNoise = !call.GetValue(noiseless),
            KeepSky = call.GetValue(keepSky),
            Effects = ChooseEffects(call),
            MosaicScale = call.GetValue(mosaicScale),
            MosaicSeconds = call.GetValue(mosaicSeconds) ?? (chosen.Detectors.Count > 0 ? 0 : Usual.MosaicSeconds),
            Threads = call.GetThreads(threads),
        };
    }

    private SimulatedEffects ChooseEffects(ParseResult call)
    {
        var names = Words(call, effects);
        if (names.FirstOrDefault(name => !EffectNames.ContainsKey(name)) is { } unknown)
        {
            throw new ArgumentException(
                $"there is no effect '{unknown}'; there are {string.Join(", ", EffectNames.Keys)}"
            );
        }

        return names.Aggregate(SimulatedEffects.None, (all, name) => all | EffectNames[name]);
    }

    private int[] ChooseDetectors(ParseResult call) =>
        Words(call, detectors) switch
        {
            ["all"] => [.. Enumerable.Range(1, RomanWfi.Spec.Detectors.Length)],
            var words => Array.ConvertAll(words, word =>
                RomanWfi.DetectorNumber(word.ToUpperInvariant())
                ?? throw new ArgumentException(
                    $"{detectors.Name} takes the numbers 1 to 18, or 'all' alone, not '{word}'"
                )
            ),
        };

    private Camera ChooseCamera(ParseResult call, string? grism)
    {
        var same = StringComparer.OrdinalIgnoreCase;
        var numbers = ChooseDetectors(call);
        var chosen = (call.GetValue(camera) ?? (numbers.Length > 0 ? Camera.Roman.Name : null)) is { } name
            ? Camera.Known.FirstOrDefault(one => same.Equals(one.Name, name))
                ?? throw new ArgumentException(
                    $"there is no camera '{name}'; there are {string.Join(", ", Camera.Known.Select(one => one.Name))}"
                )
            : Camera.Known.FirstOrDefault(one => grism is null || one.Grisms.Any(own => same.Equals(own.Name, grism)))
                ?? throw new ArgumentException(
                    $"no camera has a grism '{grism}'; there are {string.Join(", ", Camera.Known.SelectMany(one => one.Grisms).Select(own => own.Name).Distinct())}"
                );
        var (rows, columns) = call.GetPair(frame) ?? (chosen.Rows, chosen.Columns);
        if (!double.IsInteger(rows) || !double.IsInteger(columns))
        {
            throw new ArgumentException($"{frame.Name} needs whole numbers");
        }

        return chosen with
        {
            Detectors = numbers,
            Rows = (int)rows,
            Columns = (int)columns,
            PixelScale = call.GetValue(pixelScale) ?? chosen.PixelScale,
        };
    }
}
