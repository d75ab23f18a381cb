using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline;

namespace Grizli.Functional.Tests.Instruments;

/// <summary>A line of an emitter, as it was fitted and as it is within the emitter's segment.</summary>
internal sealed record Recovered(string Name, LineFlux Fitted, double Truth)
{
    public double Pull => (Fitted.Flux - Truth) / Fitted.Error;
}

/// <summary>Emitters among the simulator's usual galaxies and stars, on part of a detector. Each step reads the files of the last.</summary>
internal sealed record CrowdedField(
    Camera Camera,
    SimulatedVisit[] Visits,
    (double Low, double High) Redshifts,
    double Magnitude,
    params (string Name, double Flux)[] Lines
)
{
    private const int FirstId = 100000;

    public int Emitters { get; init; } = 40;

    public Calibration Calibration { get; init; } = RealData.Calibration;

    public double MagnitudeLimit { get; init; } = 24;

    /// <summary>In km/s, on a flat continuum. By default the simulator draws both.</summary>
    public double? LineWidth { get; init; }

    /// <summary>For each method, and each emitter that no other source hides, the error of its redshift over 1 + z; and its lines, unless a zeroth order is reported.</summary>
    public IEnumerable<(FitMethod Method, double Miss, Recovered[] Lines)> Run()
    {
        using var folder = new Scratch();
        var options = new SimulationOptions
        {
            Camera = Camera,
            Calibration = Calibration,
            Visits = Visits,
            Centre = (150, 2),
            Threads = 1,
            MosaicSeconds = 1e5,
        };
        var crowd = FieldSimulator.Random(options, new() { Magnitudes = (20, MagnitudeLimit) });
        var emitters = Place(crowd.Frames);
        var files = new FieldSimulator([.. crowd.Sources, .. emitters.Select(WithLineWidth)], options).Write(
            folder["field"]
        );
        var field = new FieldOptions
        {
            References = files.Mosaics,
            Segmentation = files.Segmentation,
            Catalog = files.Catalog,
            Threads = 1,
        };
        var modelled = new ModelStage(Calibration, field, folder["model"]).Run(files.GrismExposures);
        var (group, truth) = (
            GroupFLT.Load(modelled.Files, Calibration, new() { Threads = 1 }),
            TableFile.Read(files.Truth)
        );
        var shares = truth["id"].ToDoubles().Zip(truth["in_segment"].ToDoubles()).ToDictionary();
        foreach (var emitter in emitters.Where(emitter => shares[emitter.Id] > 0.8))
        {
            var (path, z) = (folder["emitter.beams.fits"], emitter.Redshift!.Value);
            group.Extract(emitter.Id)!.Save(path, overwrite: true);
            foreach (var method in Enum.GetValues<FitMethod>())
            {
                var fit = MultiBeam
                    .Load(path, Calibration)
                    .FitRedshift(
                        new()
                        {
                            Method = method,
                            Threads = 1,
                            Range = (0.9 * Redshifts.Low, 1.05 * Redshifts.High),
                        }
                    );
                yield return (
                    method,
                    (fit.Best - z) / (1 + z),
                    [
                        .. emitter
                            .Lines.Where(line =>
                                line.Value > 0 && fit.Warnings.All(warning => warning.Name != "zeroth_order")
                            )
                            .Select(line => new Recovered(
                                line.Key,
                                fit.Lines[line.Key],
                                line.Value * shares[emitter.Id]
                            )),
                    ]
                );
            }
        }
    }

    private SimulatedSource WithLineWidth(SimulatedSource emitter)
    {
        if (LineWidth is not { } fwhm)
        {
            return emitter;
        }

        var z = emitter.Redshift!.Value;
        var level = Core.PassbandModule.flux(Camera.Band(Camera.Grisms[0].Band).Passband, Magnitude);
        var spectrum = emitter.Lines.Aggregate(new Spectrum([1000, 1e5], [level, level]), (sum, line) =>
            sum.Add(Template.Line(line.Key, fwhm).Spectrum.Redshift(z).Scale(line.Value))
        );
        return emitter with
        {
            Spectrum = spectrum,
            Magnitude = null,
            Redshift = null,
            Lines = new Dictionary<string, double>(),
        };
    }

    /// <summary>Anywhere that puts all of their lines on a chip in the first visit.</summary>
    private SimulatedSource[] Place(IReadOnlyList<Wcs> frames)
    {
        var (dice, visit) = (new Random(6), Visits[0]);
        double Between(double low, double high) => double.Lerp(low, high, dice.NextDouble());
        return
        [
            .. Enumerable
                .Range(0, Emitters)
                .Select(i =>
                {
                    var chip = i % Camera.Chips.Count;
                    var mode = Camera.Mode(
                        visit.Band ?? Camera.Grism(visit.Grism).Band,
                        Camera.Grism(visit.Grism).Name,
                        Camera.Chips[chip].Number
                    );
                    var (conf, frame, z) = (
                        GrismConf.ForMode(Calibration, mode),
                        frames[chip].Turn(mode.QuarterTurns),
                        Between(Redshifts.Low, Redshifts.High)
                    );
                    double[] dx =
                    [
                        .. Enumerable
                            .Range(conf.Orders["A"].FirstDx, conf.Orders["A"].Length)
                            .Select(column => (double)column),
                    ];
                    var trace = conf.GetBeamTrace(frame.Columns / 2, frame.Rows / 2, dx);
                    var (wave, dy) = (trace.Wavelength.ToArray(), trace.Dy.ToArray());
                    var places = Lines
                        .Select(line => Core.LineTable.find(line.Name).Parts[0].Item1 * (1 + z))
                        .Select(centre => Enumerable.Range(0, dx.Length).MinBy(k => Math.Abs(wave[k] - centre)))
                        .ToArray();
                    var (ra, dec) = frame.PixelToSky(
                        Between(40 - places.Min(k => dx[k]), frame.Columns - 40 - places.Max(k => dx[k])),
                        Between(30, frame.Rows - 30) - places.Average(k => dy[k])
                    );
                    var lines = Lines.ToDictionary(line => line.Name, line => line.Flux * Between(0.8, 1.3));
                    lines.TryAdd("NII", 0);
                    return new SimulatedSource(FirstId + i, ra, dec)
                    {
                        Magnitude = Magnitude,
                        Redshift = z,
                        HalfLightRadius = Between(1, 2) * Camera.PixelScale,
                        SersicIndex = 1,
                        Lines = lines,
                    };
                }),
        ];
    }
}
