using System.Text.Json.Nodes;
using Grizli.Functional.Tests.Support;

namespace Grizli.Functional.Tests.Field;

/// <summary>Simulated exposures whose headers are wrong by a known number of pixels.</summary>
public sealed class OffsetTests : IDisposable
{
    private readonly Scratch folder = new();

    public void Dispose() => folder.Dispose();

    [TheoryWith(Needs.Shared)]
    [InlineData("G141", 0, 0)]
    [InlineData("G141", 5, -5)]
    [InlineData("G141", -0.6, 0.3)]
    [InlineData("G102", -3.4, 2.6)]
    public void Offset_OfAWfc3Field_IsFound(string grism, double along, double across)
    {
        var files = Simulate(
            new()
            {
                Camera = Camera.Wfc3Ir with { Rows = 600, Columns = 800 },
                Calibration = RealData.Calibration,
                Visits =
                [
                    new()
                    {
                        Grism = grism,
                        Dithers = [(0, 0)],
                        DirectSeconds = 0,
                    },
                ],
            }
        );
        var exposure = FirstModel(files, Mispointed(files.GrismExposures[0], along, across), RealData.Calibration);
        var offset = exposure.MeasureOffset();
        Assert.Equal(along, offset.Along, 0.25);
        Assert.Equal(across, offset.Across, 0.1);
        Assert.InRange(offset.AlongError, 0.01, 0.25);
        Assert.InRange(offset.AcrossError, 0.005, 0.1);
        Assert.Equal(along != 0, offset.IsSignificant);
    }

    /// <summary>A pure parallel's header may miss a dither of any size: it is measured, or else reported as lost.</summary>
    [TheoryWith(Needs.Shared)]
    [InlineData(4.5, -6)]
    [InlineData(0, 15)]
    [InlineData(12, 0)]
    [InlineData(30, 1)]
    [InlineData(-40, 25)]
    [InlineData(85, -70)]
    [InlineData(20, 140)]
    public void Dither_ThatANirissHeaderMisses_IsFoundOrReported(double along, double across)
    {
        var files = Simulate(
            new()
            {
                Camera = Camera.Niriss with { Rows = 700, Columns = 900 },
                Calibration = RealData.Calibration,
                Visits =
                [
                    new()
                    {
                        Grism = "GR150C",
                        Band = "F150W",
                        Dithers = [(0, 0)],
                        DirectSeconds = 0,
                    },
                ],
            }
        );

        // GR150C's frame is turned by half a circle when it is modelled.
        var offset = FirstModel(files, Mispointed(files.GrismExposures[0], -along, -across), RealData.Calibration)
            .MeasureOffset();
        var isWithinReach = Math.Max(Math.Abs(along), Math.Abs(across)) <= 100;
        Assert.True(offset.Inner.IsLost != isWithinReach, $"{offset}");
        Assert.Equal(isWithinReach ? along : double.NaN, offset.Along, 0.3);
        Assert.Equal(isWithinReach ? across : double.NaN, offset.Across, 0.1);
    }

    /// <summary>Sharp spectra on blank sky, half a pixel from the nearest whole offset.</summary>
    [FactWith(Needs.Shared)]
    public void Offset_OfStarsAlone_IsFound()
    {
        var files = SimulateG141(Column(10).Select(source => source with { Magnitude = 19, IsStar = true }));
        var offset = FirstModel(files, Mispointed(files.GrismExposures[0], 2.5, 1.5), RealData.Calibration)
            .MeasureOffset();
        Assert.Equal(2.5, offset.Along, 0.25);
        Assert.Equal(1.5, offset.Across, 0.1);
    }

    /// <summary>[O III] lies at the band's blue edge, or Hα at its red one.</summary>
    [TheoryWith(Needs.Shared)]
    [InlineData(1.2)]
    [InlineData(1.3)]
    [InlineData(1.5)]
    public void StrongLines_NearTheEdgesOfTheBand_AreNoOffset(double z)
    {
        var files = SimulateG141(
            Column(4)
                .Select(source =>
                    source with
                    {
                        Magnitude = 22,
                        Redshift = z + (0.005 * source.Id),
                        HalfLightRadius = 0.1,
                        Lines = new Dictionary<string, double>
                        {
                            ["Ha"] = 6e-16,
                            ["OIII"] = 6e-16,
                            ["Hb"] = 1e-16,
                        },
                    }
                )
        );
        var offset = FirstModel(files, files.GrismExposures[0], RealData.Calibration).MeasureOffset();
        Assert.False(offset.IsSignificant, $"{offset}");
        Assert.Equal(0, offset.Across, 0.1);
    }

    private static IEnumerable<SimulatedSource> Column(int count) =>
        Enumerable
            .Range(0, count)
            .Select(i => new SimulatedSource(i + 1, 150 + (0.001 * (i % 3)), 1.995 + (0.001 * i)));

    private SimulatedFiles SimulateG141(IEnumerable<SimulatedSource> sources)
    {
        var options = new SimulationOptions
        {
            Camera = Camera.Wfc3Ir with { Rows = 400, Columns = 800 },
            Calibration = RealData.Calibration,
            Centre = (150, 2),
            Visits = [new() { Dithers = [(0, 0)], DirectSeconds = 0 }],
        };
        return new FieldSimulator(sources, options).Write(folder["made"]);
    }

    [Theory]
    [InlineData(1.1, 0.9, 1.0, true)]
    [InlineData(0.4, -0.2, 0.3, false)]
    [InlineData(3.0, 0.1, 0.0, false)]
    public void Offsets_ThatAgreeOnASignificantMean_ArePooled(double first, double second, double third, bool isPooled)
    {
        double[] along = [first, second, third];
        var pooled = Core.ExposureOffsetModule.pooled([
            .. along.Select(value => new Core.ExposureOffset(new(value, 0.3), new(0, 0.03), 5, false)),
        ]);
        Close.Within(1e-12, isPooled ? [1, 1, 1] : along, [.. pooled.Select(offset => offset.Along.Offset)]);
    }

    [Fact]
    public void WithOffset_GivesTheModelOfTheRightHeader()
    {
        var files = Simulate();
        var right = FirstModel(files, files.GrismExposures[0], Ideal.NoCalibration);
        var mended = FirstModel(files, Mispointed(files.GrismExposures[0], 2.3, -1.6), Ideal.NoCalibration)
            .WithOffset(2.3, -1.6);
        Close.ToPeak(0.01, Rates(right), Rates(mended));

        static double[] Rates(GrismFLT exposure) => exposure.Model.Map(rate => (double)rate).Pixels.ToArray();
    }

    [Fact]
    public void Model_ReportsAnOffset_AndAppliesItOnRequest()
    {
        var files = Simulate();
        var exposure = Mispointed(files.GrismExposures[0], 2, -1.5);
        var reported = Model(files, exposure, "reported");
        var applied = Model(files, exposure, "applied", "--apply-offsets");
        Assert.False((bool)reported["offsets"]![0]!["applied"]!);
        Assert.True((bool)applied["offsets"]![0]!["applied"]!);
        Assert.Equal(-1.5, (double)reported["offsets"]![0]!["across"]!, 0.1);
        Assert.Contains("grism_offset", Warnings(reported));
        Assert.InRange(FinalChi2(applied), 0.9, 1.05);
        Assert.True(FinalChi2(reported) > 1.2 * FinalChi2(applied));

        var saved = GroupFLT.Load([(string)applied["files"]![0]!], Ideal.NoCalibration).Exposures[0];
        Assert.Equal(-1.5, saved.RecordedOffset!.Across, 0.1);
        Assert.False(saved.MeasureOffset().IsSignificant);
    }

    [Fact]
    public void Model_OfACleanField_MovesNothing_AndDoesNotWarn()
    {
        var files = Simulate();
        var result = Model(files, files.GrismExposures[0], "clean", "--apply-offsets");
        Assert.False((bool)result["offsets"]![0]!["applied"]!);
        Assert.Empty(Warnings(result));
    }

    [Theory]
    [InlineData(0, 125)]
    [InlineData(130, 0)]
    public void Model_WhoseSpectraAreOutOfReach_WarnsAndMovesNothing(double along, double across)
    {
        var files = Simulate();
        var result = Model(files, Mispointed(files.GrismExposures[0], along, across), "lost", "--apply-offsets");
        Assert.False((bool)result["offsets"]![0]!["applied"]!);
        Assert.Contains("offset_not_found", Warnings(result));
    }

    [Fact]
    public void Model_ThatEndsFarAboveTheNoise_Warns()
    {
        var files = Simulate();
        var exposure = new EditedFits(files.GrismExposures[0])
            .Pixels("ERR", (error, _) => error / 100)
            .Save(folder["confident_flt.fits"]);
        Assert.Contains("poor_model", Warnings(Model(files, exposure, "poor")));
    }

    [Fact]
    public void Model_OfAnExposureThatLostGuiding_Warns()
    {
        var files = Simulate();
        var exposure = new EditedFits(files.GrismExposures[0])
            .Headers(hdu => hdu.Name == "SCI" ? hdu.Header : hdu.Header.With("EXPFLAG", "INDETERMINATE"))
            .Save(folder["trailed_flt.fits"]);
        Assert.Contains("lost_guiding", Warnings(Model(files, exposure, "trailed")));
    }

    /// <summary>Against a median that the headers place, such spectra would be flagged as cosmic rays.</summary>
    [FactWith(Needs.Shared)]
    public void Run_WithADifferentOffsetInEachExposure_KeepsTheSpectra()
    {
        var emitters = Column(10)
            .Select(source =>
                source with
                {
                    Magnitude = 21,
                    Redshift = 1.3,
                    HalfLightRadius = 0.1,
                    Lines = new Dictionary<string, double> { ["Ha"] = 1e-15, ["OIII"] = 5e-16 },
                }
            );
        var options = new SimulationOptions
        {
            Camera = Camera.Wfc3Ir with { Rows = 400, Columns = 800 },
            Calibration = RealData.Calibration,
            Centre = (150, 2),
            Visits = [new() { Dithers = SimulatedVisit.Pattern(3) }],
        };
        var files = new FieldSimulator(emitters, options).Write(folder["made"]);
        foreach (var path in files.DirectExposures)
        {
            File.Copy(path, folder[$"field/RAW/{Path.GetFileName(path)}"]);
        }

        foreach (var (path, (along, across)) in files.GrismExposures.Zip([(0, 2.0), (0, -2.4), (4.3, 2.0)]))
        {
            File.Move(Mispointed(path, along, across), folder[$"field/RAW/{Path.GetFileName(path)}"]);
        }

        var outcome = Outside.Grizli(
            "run",
            folder["field"],
            "--calibration",
            RealData.Calibration.Root,
            "--no-figures",
            "--z-range",
            "1",
            "1.7"
        );
        Assert.True(outcome.ExitCode == 0, outcome.Error);
        var fits = Formats.Tables.TableFile.Read(folder["field/Extractions/field_redshifts.fits"]);
        Assert.Equal(10, fits.RowCount);
        Assert.All(fits["redshift"].ToDoubles(), z => Assert.Equal(1.3, z, 0.003));
        Assert.Equal(1, fits["flux_Ha"].ToDoubles().Average() / 1e-15, 0.15);
    }

    private static GrismFLT FirstModel(SimulatedFiles files, string exposure, Calibration calibration)
    {
        var options = new FieldOptions
        {
            References = files.Mosaics,
            Segmentation = files.Segmentation,
            Catalog = files.Catalog,
            Threads = 1,
        };
        return GroupFLT.Load([exposure], calibration, options).WithFullModel().Exposures[0];
    }

    private static string[] Warnings(JsonNode result) => [.. result["warnings"]!.AsArray().GetValues<string>()];

    private static double FinalChi2(JsonNode result) => (double)result["chi2_per_pixel"]!.AsArray()[^1]!;

    private SimulatedFiles Simulate(SimulationOptions? options = null)
    {
        options ??= new() { Visits = [new() { Dithers = [(0, 0)], DirectSeconds = 0 }] };
        return FieldSimulator
            .Random(options with { Threads = 1 }, new() { Magnitudes = (18, 23) })
            .Write(folder["made"]);
    }

    /// <summary>A copy of an exposure, whose spectra lie so far from where its header puts them.</summary>
    private string Mispointed(string exposure, double along, double across) =>
        new EditedFits(exposure)
            .Keyword("CRPIX1", header => header.GetDouble("CRPIX1") - along)
            .Keyword("CRPIX2", header => header.GetDouble("CRPIX2") - across)
            .Save(folder["mispointed_flt.fits"]);

    private JsonNode Model(SimulatedFiles files, string exposure, string output, params string[] flags)
    {
        var outcome = Outside.Grizli([
            "model",
            exposure,
            "--reference",
            files.Mosaics[0],
            "--segmentation",
            files.Segmentation,
            "--catalog",
            files.Catalog,
            "--out",
            folder[output],
            "--no-figures",
            "--json",
            .. flags,
        ]);
        Assert.True(outcome.ExitCode == 0, outcome.Error);
        return JsonNode.Parse(outcome.Output)!;
    }
}
