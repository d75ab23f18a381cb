using Grizli.Functional.Figures;
using Grizli.Functional.Tests.Fitting;
using Grizli.Functional.Tests.Spectra;

namespace Grizli.Functional.Tests.Facade;

/// <summary>The less usual choices in extracting, stacking and fitting an object.</summary>
public class BeamVariantTests
{
    [Fact]
    public void SampleSpectra_ScatterAsTheCovarianceSays()
    {
        // The terms of a polynomial are strongly correlated, so independent draws would scatter far more.
        var fit = Ideal.Galaxy().FitAtZ(0, new(Template.Polynomials(9000, 19000, 3)), new() { Solver = Solver.Lstsq });
        var draws = fit.SampleSpectra(2000, seed: 3);
        foreach (var wave in new[] { 12000.0, 14000, 16000 })
        {
            double[] pulls =
            [
                .. draws.Select(draw =>
                    (draw.ValueAt(wave) - fit.Spectrum.ValueAt(wave)) / fit.SpectrumError.ValueAt(wave)
                ),
            ];
            Close.Within(0.07, [0, 1], [pulls.Average(), Math.Sqrt(pulls.Average(pull => pull * pull))]);
        }

        Assert.Equal(draws[1].Flux, fit.SampleSpectra(2, seed: 3)[1].Flux);
        Assert.NotEqual(draws[1].ValueAt(14000), fit.SampleSpectra(2, seed: 4)[1].ValueAt(14000));
        Assert.Throws<ArgumentException>(() =>
            Ideal.Galaxy().FitAtZ(0, fit.Templates, new() { Uncertainties = Uncertainties.Skip }).SampleSpectra(1)
        );
    }

    [Fact]
    public void EvaluateTraceShift_ForEachBeam_IsLeastAtTheTrueShifts()
    {
        var scene = new Scene(Ideal.Flat(3e-18));
        var galaxy = Scene.Observe(scene with { Shift = 0.6 }, scene with { Shift = -0.4 });
        double[] trials = [-0.6, -0.4, -0.2, 0.4, 0.6, 0.8];
        Assert.Equal(
            [0.6, -0.4],
            trials.SelectMany(a => trials.Select(b => new[] { a, b })).MinBy(galaxy.EvaluateTraceShift)!
        );
        Assert.Equal(galaxy.EvaluateTraceShift(0.3), galaxy.EvaluateTraceShift([0.3, 0.3]));
        Assert.Throws<ArgumentException>(() => galaxy.EvaluateTraceShift([0.3]));
    }

    [Fact]
    public void SegmentIds_MakeTheProfile_OfAnExtractionAcrossBeams()
    {
        // The neighbour has three times the object's light, and the flat model is the object's alone.
        var galaxy = Pair()
            .WithOptions(
                new()
                {
                    MinMask = -1,
                    MaskResiduals = false,
                    SystematicError = 0,
                }
            );
        double Flux(long[]? ids) =>
            galaxy.OptimalExtract(new() { Edges = [13000, 14000], SegmentIds = ids })[0].Flux[0];
        Close.Within(0.01, [3, 4], [Flux([2]) / Flux(null), Flux([1, 2]) / Flux(null)]);
    }

    [Theory]
    [InlineData(true, 0)]
    [InlineData(false, 0.75)]
    public void Kernel_ShowsTheNeighbour_UnlessTheSegmentMasksIt(bool masked, double share)
    {
        var stack = Pair().DrizzleGrismsAndAngles(null, new() { MaskSegmentation = masked })[0];
        var kernel = stack.Kernel!.Pixels.ToArray();
        Assert.Equal(share, kernel[(((int)stack.TraceRow + 4) * stack.Kernel.Columns)..].Sum() / kernel.Sum(), 0.01);
    }

    [Fact]
    public void Angles_AreRounded_Listed_AndDrawnOnRequest()
    {
        var scene = new Scene(Ideal.Flat(3e-18));
        var galaxy = Scene.Observe(scene with { Angle = 20.26 }, scene with { Angle = 110.26 });
        var (beam, header) = (galaxy.Beams[1], galaxy.ToHeader());
        var exact = beam.GetDispersionAngle()!.Value;
        Assert.NotEqual(Math.Round(exact, 1), exact);
        Assert.Equal(
            (exact, Math.Round(exact, 1), beam.GetDispersionAngle(local: true)),
            (beam.GetDispersionPA(null), beam.GetDispersionPA(1), beam.GetDispersionPA(null, local: true))
        );
        Assert.Equal(
            (galaxy.Id, 2, beam.Grism, beam.GetDispersionPA()),
            (
                header.GetInteger("ID"),
                header.GetInteger("NINPUT"),
                header.GetString("GRIS0002"),
                header.GetDouble("PA0002")
            )
        );

        int Named(bool shown)
        {
            using var sheet = galaxy.DrizzleGrismsAndAngles().Draw(null, new() { ShowAngles = shown }).Compose();
            return sheet.Texts.Count(text => text.StartsWith("PA ", StringComparison.Ordinal));
        }

        Assert.Equal((2, 0), (Named(true), Named(false)));
    }

    [Fact]
    public void IntegrateOverBins_GivesTheWidthsOfTheBins_AndTheSensitivity()
    {
        var optics = Injected.Optics(0, 0);
        var wave = optics.BinTrace.Wavelength;
        Assert.Equal(wave[51] - wave[49], optics.IntegrateOverBins(Ideal.Flat(2))[50], 1e-6);
        Close.ToPeak(
            1e-12,
            optics.BinSensitivity,
            optics.IntegrateOverBins(optics.Configuration.GetOrder("A").Sensitivity!)
        );
    }

    [Fact]
    public void ScaledPhotometry_ScalesTheFit_AndItsError()
    {
        var point = new PhotometricPoint("far red", new([30000, 40000], [1, 1]), 2e-19, 1e-20);
        var fit = Ideal
            .Galaxy()
            .WithPhotometry([point.Scale(1.5)], minError: 0)
            .FitAtZ(0, new([new("step", new([25000, 50000], [1e-19, 1e-19]))]));
        Close.Within(1e-6, [3, 0.15], [fit.Coefficients[0], fit.Errors[0]]);
        Assert.Throws<ArgumentException>(() => point.Scale(0));
    }

    [Fact]
    public void PhotometrySource_ReachesTheFullFile_UntilThePhotometryIsReplaced()
    {
        PhotometricPoint[] points = [new("blue", new([7000, 9000], [1, 1]), 2e-19, 1e-20)];
        var named = Ideal.Galaxy().WithPhotometry(points).WithPhotometrySource("a survey");
        static string? Recorded(MultiBeam galaxy) =>
            galaxy.FitRedshift(new() { Range = (2, 2) }).ToHdus()[1].Header.GetString("PHOTSRC");
        Assert.Equal(("a survey", null), (Recorded(named), Recorded(named.WithPhotometry(points))));
    }

    [Fact]
    public void FromRows_FindsEachColumnsType_AndMasksNulls()
    {
        var table = GTable.FromRows(
            ["id", "z", "name", "n"],
            [
                [1, 2, "a", (short)3],
                [5L << 40, 1.5, null, null],
            ]
        );
        Assert.Equal(
            [typeof(long), typeof(double), typeof(string), typeof(short)],
            table.Columns.Select(column => column.ElementType)
        );
        Assert.Equal(
            [1L, 2.0, "a", (short)3, 5L << 40, 1.5, null, null],
            Enumerable.Range(0, 2).SelectMany(row => table.Columns.Select(column => column[row]))
        );
        Assert.Contains(
            "row 1",
            Assert
                .Throws<ArgumentException>(() =>
                    GTable.FromRows(
                        ["a"],
                        [
                            [1],
                            [1, 2],
                        ]
                    )
                )
                .Message,
            StringComparison.Ordinal
        );
        Assert.Contains(
            "Int32 and String",
            Assert
                .Throws<ArgumentException>(() =>
                    GTable.FromRows(
                        ["a"],
                        [
                            [1],
                            ["x"],
                        ]
                    )
                )
                .Message,
            StringComparison.Ordinal
        );
    }

    /// <summary>Object 1 in the middle of its thumbnail, and object 2 eight rows above it.</summary>
    private static MultiBeam Pair()
    {
        var (light, ids) = (new float[32, 32], new long[32, 32]);
        (light[15, 15], ids[15, 15], light[23, 15], ids[23, 15]) = (1e-18f, 1, 3e-18f, 2);
        var optics = new GrismDisperser(GrismConf.Ideal, new(light), new() { Id = 1, Segmentation = new(ids) });
        var both = optics
            .WithSegmentation(optics.Segmentation.Map(id => Math.Min(id, 1)))
            .ComputeModel()
            .Map(rate => (float)(rate + 1e-12));
        return Injected.Object(new BeamCutout(optics, both, both.Map(_ => 0.01f)));
    }
}
