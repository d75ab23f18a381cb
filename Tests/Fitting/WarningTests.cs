namespace Grizli.Functional.Tests.Fitting;

public class WarningTests
{
    private static readonly Scene Good = new(Scene.Emitter());

    [Fact]
    public void AGoodFit_HasNone_AndOneCandidateTakesAll()
    {
        var fit = Fit(Scene.Observe(Good, Good with { Angle = 40, Noise = 0.06 }));
        Assert.Empty(fit.Warnings);
        Assert.Equal((fit.Best, 0), (fit.Candidates[0].Redshift, fit.Candidates[0].DeltaChi2));
        Assert.Equal(2.1, fit.Best, 0.002);
        Assert.Equal(1, fit.Candidates[0].Probability, 1e-6);
        Assert.Equal(3, fit.Candidates.Count);
        Assert.InRange(fit.Candidates[1].DeltaChi2, 25, fit.Candidates[2].DeltaChi2);
    }

    [TheoryWith(Needs.Shared)]
    [InlineData(152)]
    [InlineData(161)]
    public void TheRealGalaxy_HasNone(int id)
    {
        Assert.Empty(Fit(RealData.Beams(id)).Warnings);
        Assert.Empty(RealData.Beams(id).FitRedshift(RealData.PeerTemplates).Warnings);
    }

    [Fact]
    public void AmongFaintGalaxies_AWrongRedshiftHasAWarning_AndCleanDataAreNotBlamed()
    {
        var random = new Random(5);
        var fits = Enumerable
            .Range(0, 60)
            .Select(i =>
            {
                var (z, flux) = (0.5 + (2.5 * random.NextDouble()), Math.Pow(10, -16.8 + (1.6 * random.NextDouble())));
                var scene = new Scene(
                    Scene.Galaxy(
                        z,
                        300,
                        ("Ha", flux),
                        ("SII", 0.2 * flux),
                        ("OIII", flux),
                        ("Hb", 0.25 * flux),
                        ("OII", 0.5 * flux)
                    )
                )
                {
                    Noise = 0.04,
                };
                var fit = Fit(
                    new([scene.Beam(2 * i), (scene with { Angle = 40 }).Beam((2 * i) + 1)], Ideal.NoCalibration)
                );
                return (IsRight: Math.Abs(fit.Best - z) < 0.01 * (1 + z), fit.Warnings);
            })
            .ToLookup(fit => fit.IsRight, fit => fit.Warnings);
        Assert.InRange(fits[false].Count(), 5, 30);
        Assert.All(fits[false], Assert.NotEmpty);
        Assert.True(fits[true].Count(warnings => warnings.Count == 0) > fits[true].Count() / 2);
        Assert.Subset(
            new HashSet<string> { "rival_redshift", "single_line", "flat_chi2", "negative_line" },
            fits[true].SelectMany(warnings => warnings.Select(warning => warning.Name)).ToHashSet()
        );
    }

    [Fact]
    public void NoData() =>
        Assert.Contains("no_data", Names(Good.Twice().WithBeams(beam => beam.WithoutPixels((_, _) => true))));

    [Fact]
    public void NoData_EvenWithPhotometry()
    {
        var fit = Fit(
            Good.Twice()
                .WithBeams(beam => beam.WithoutPixels((_, _) => true))
                .WithPhotometry([new("box", new([9000, 10000], [1, 1]), 3e-19, 1e-20)])
        );
        Assert.Contains(fit.Warnings, warning => warning.Name == "no_data");
        Assert.Empty(fit.Lines);
    }

    [Theory]
    [InlineData(12500, true)]
    [InlineData(15800, false)]
    public void LittleCoverage(double reddest, bool expected) =>
        Assert.Equal(
            expected,
            Names(
                    Good.Twice()
                        .WithBeams(beam => beam.WithoutPixels((_, column) => column > Scene.Optics.GetColumn(reddest)))
                )
                .Contains("little_coverage")
        );

    [Fact]
    public void FlatChi2() =>
        Assert.Contains(
            "flat_chi2",
            Names(new Scene(Scene.Galaxy(1, 1200)) { Noise = 1 }.Twice(), new() { Range = (1, 1.2) })
        );

    [Fact]
    public void GridEdge() => Assert.Contains("grid_edge", Names(Good.Twice(), new() { Range = (2.105, 2.2) }));

    [Fact]
    public void OneFaintLine_IsSingle_AndHasRivals()
    {
        var fit = Fit(
            new Scene(Ideal.Flat(1e-21).Add(Template.Gaussian("any", 13500, 25).Spectrum.Scale(5e-17))).Twice()
        );
        Assert.Equal(["rival_redshift", "single_line"], fit.Warnings.Select(warning => warning.Name));
        Assert.InRange(fit.Candidates[1].DeltaChi2, 0, 9);
        Assert.InRange(fit.Candidates.Sum(candidate => candidate.Probability), 0.9, 1 + 1e-9);
        Assert.Contains(fit.Candidates, candidate => Math.Abs((13500 / 6564.61) - 1 - candidate.Redshift) < 0.005);
    }

    [Fact]
    public void PoorChi2()
    {
        var trace = Core.DisperserModule.traceRows(Scene.Optics.Inner);
        double Pattern(int row, int column) =>
            Math.Abs(row - trace[column]) < 5 ? 0.04 * Math.Sin(row + (2 * column)) : 0;
        Assert.Contains("poor_chi2", Names((Good with { Neighbour = Pattern }).Twice()));
    }

    [Theory]
    [InlineData(0.1, true)]
    [InlineData(0.005, false)]
    public void HeavyContamination(double rate, bool expected) =>
        Assert.Equal(
            expected,
            Names((Good with { Neighbour = (_, _) => rate, Modelled = 1 }).Twice()).Contains("heavy_contamination")
        );

    [Theory]
    [InlineData(15525, true)]
    [InlineData(12400, false)]
    public void ZerothOrder_OnlyOnALine(double wavelength, bool expected) =>
        Assert.Equal(
            expected,
            Names(Scene.Observe(Good, Good with { Neighbour = Scene.Knot(wavelength, 0.19), Modelled = 1 }))
                .Contains("zeroth_order")
        );

    [Fact]
    public void ASpoiltAngle_IsDropped_UnlessTheCheckIsOff()
    {
        var beams = Scene.Observe(
            Good,
            Good,
            Good with
            {
                Angle = 40,
                Neighbour = (row, column) => 0.1 * Math.Exp(-Math.Pow(row - 19, 2) / 3) * (1 + Math.Sin(column / 9.0)),
            }
        );
        var fit = Fit(beams);
        Assert.Equal("dropped_angle", Assert.Single(fit.Warnings).Name);
        Assert.Equal(Fit(Good.Twice()).Chi2Min, fit.Chi2Min);
        Assert.Equal(3, Fit(beams, new() { BadAngleThreshold = 0 }).BeamCount);

        var checks = beams.CheckForBadAngles();
        Assert.Equal([false, true], checks.Angles.Select(check => check.IsBad));
        Assert.Equal(
            40,
            Math.Abs(
                Math.IEEERemainder(checks.Angles[1].Angle.Degrees!.Value - checks.Angles[0].Angle.Degrees!.Value, 360)
            ),
            0.01
        );
        Assert.Equal(2, checks.Kept.Beams.Count);
    }

    [Fact]
    public void AStrongLine_DoesNotCostTheDeepestAngle()
    {
        var bright = new Scene(Scene.Galaxy(2.1, 1200, ("OIII", 3e-15), ("Hb", 5e-16), ("Hg", 2.3e-16)));
        var beams = Scene.Observe(bright, bright with { Angle = 40, Noise = 0.5 });
        Assert.True(beams.CheckForBadAngles().Angles[0].IsBad);
        Assert.Equal(2, Fit(beams).BeamCount);
    }

    [FactWith(Needs.Shared)]
    public void StarLike()
    {
        var dwarf = Scene.Normalised(Spectrum.Load(RealData.CalibrationFile("templates/stars/T2.0.txt"))).Scale(3);
        Assert.Contains("star_like", Names(new Scene(dwarf) { Size = 0.8 }.Twice(RealData.Calibration)));
        Assert.DoesNotContain("star_like", Names((Good with { Size = 0.8 }).Twice(RealData.Calibration)));
        Assert.DoesNotContain(
            "star_like",
            Names(new Scene(Scene.Galaxy(1, 1200).Scale(3)).Twice(RealData.Calibration))
        );
    }

    /// <summary>A galaxy at z = 0.3 has no break in Roman's grism, but a neighbour's spectrum begins on it at 1.5 µm.</summary>
    [TheoryWith(Needs.Shared)]
    [InlineData(FitMethod.Grizli)]
    [InlineData(FitMethod.Calibrated)]
    public void NoLine_IsGivenToALongSpectrum_WhoseContinuumNothingChecks(FitMethod method)
    {
        var roman = GrismConf.ForMode(RealData.Calibration, ObservingMode.Parse("Roman", "GRISM", "WFI01")).Inner;
        var clean = new Scene(Scene.Galaxy(0.3, 300)) { Grism = roman };
        Spectrum step = new([9000, 14990, 15010, 20000], [0, 0, Scene.Brightness, Scene.Brightness]);
        var crossed = clean with { Spectrum = clean.Spectrum.Add(step) };
        RedshiftOptions options = new() { Method = method };
        bool IsWarned(MultiBeam beams, RedshiftOptions chosen) => Names(beams, chosen).Contains("no_line");

        var fit = Fit(crossed.Twice(), options);
        Assert.InRange(fit.Best, 2.6, 3.2);
        Assert.Contains(fit.Warnings, warning => warning.Name == "no_line");

        Assert.False(IsWarned(Scene.Observe(clean, clean with { Angle = 5 }), options));
        Assert.False(IsWarned(clean.Twice(), options with { Range = (0.29, 0.31) }));
        Assert.False(IsWarned(clean.Twice(), options with { Prior = new([0.2, 0.3, 0.4], [0, 1, 0]) }));
        PhotometricPoint point = new("box", new([12000, 13000], [1, 1]), Scene.Brightness, 1e-20);
        Assert.False(IsWarned(clean.Twice().WithPhotometry([point]), options));
        Assert.False(IsWarned((Good with { Grism = roman }).Twice(), options));
        Assert.False(IsWarned(new Scene(clean.Spectrum).Twice(), options));
    }

    [Fact]
    public void AgainstPrior()
    {
        Assert.Contains("against_prior", Names(Good.Twice(), new() { Prior = new([1, 1.2, 1.5, 1.7], [0, 1, 1, 0]) }));
        Assert.Empty(Names(Good.Twice(), new() { Prior = new([1, 2, 3], [0, 1, 0]) }));
    }

    private static RedshiftFit Fit(MultiBeam beams, RedshiftOptions? options = null) =>
        beams.FitRedshift((options ?? new()) with { Threads = 1 });

    private static string[] Names(MultiBeam beams, RedshiftOptions? options = null) =>
        [.. Fit(beams, options).Warnings.Select(warning => warning.Name)];
}
