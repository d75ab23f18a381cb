using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Instruments;
using Grizli.Functional.Pipeline.Calibrations;

namespace Grizli.Functional.Tests.Instruments;

/// <summary>What every instrument's record must satisfy. A new kind of camera is taken in by itself.</summary>
public sealed class InstrumentSpecTests
{
    public static TheoryData<CameraKind> Kinds => [.. Enum.GetValues<CameraKind>().Except([CameraKind.Other])];

    [Theory]
    [MemberData(nameof(Kinds))]
    public void Record_IsComplete(CameraKind kind)
    {
        var spec = Assert.Single(InstrumentTable.All, spec => spec.Kind == kind);
        Assert.True(spec.ChipSize is (> 0, > 0));
        Assert.NotEmpty(spec.Grisms);
        Assert.NotEmpty(spec.Chips);
        Assert.Equal(spec.Detectors.Length > 1, spec.DetectorOf is not null);
        Assert.Equal(spec.CalibrationSteps.Distinct(), spec.CalibrationSteps);
        Assert.Equal(spec.BadPixelFile is not null, spec.CalibrationSteps.Contains(CalibrationStep.ExtraBadPixels));
        Assert.Equal(
            spec.Grisms.Any(grism => grism.GreyFlat is not null),
            spec.CalibrationSteps.Contains(CalibrationStep.GreyFlat)
        );
        Assert.Equal(spec.HasEffectivePsfs, spec.Grisms.Any(grism => grism.PsfBands.Length > 0));
        Assert.All(spec.Grisms, grism => Assert.True(grism.SameAs is null || spec.Grism(grism.SameAs) is not null));
        Assert.Contains(PublishedFile.For([kind]), file => file.Camera == kind);
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void FlagsThatPreprocessingSets_AreNotHarmless(CameraKind kind)
    {
        var spec = InstrumentTable.Of(kind)!;
        Assert.NotEqual(0, spec.Telescope.BadFlag & ~spec.HarmlessFlags);
        Assert.NotEqual(0, spec.Telescope.CosmicRayFlag & ~spec.HarmlessFlags);
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void Record_IsRecognisedFromItsOwnHeaders(CameraKind kind)
    {
        var spec = InstrumentTable.Of(kind)!;
        var cases =
            from instrume in spec.InstrumeAliases.Prepend(spec.Instrume)
            from detector in spec.Detectors
            from grism in spec.Grisms.Select(grism => grism.Name).Append(null)
            from chip in spec.Chips
            select (instrume, detector, grism, chip);
        Assert.All(cases, one =>
        {
            var mode = Mode(spec, one.instrume, one.detector, one.grism, one.chip);
            Assert.Same(spec, mode.Spec);
            Assert.Equal((spec.Instrume, one.grism, one.chip), (mode.Instrument, mode.Grism, mode.Chip));
            Assert.True(one.instrume != spec.Instrume || one.detector == mode.Detector, $"detector {mode.Detector}");
        });
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void EveryName_MeansThisInstrumentAlone(CameraKind kind)
    {
        var spec = InstrumentTable.Of(kind)!;
        string[] names = [spec.Name, .. spec.Aliases, .. spec.MastNames];
        Assert.All(names, name => Assert.Equal(kind, CameraNames.Parse(name)));
        foreach (var grism in spec.Grisms)
        {
            foreach (var spelling in grism.Spellings.Append(grism.Name))
            {
                var mode = ObservingMode.Parse("", spelling);
                Assert.Same(grism, mode.GrismSpec);
                Assert.Equal(grism.HasGenericName ? CameraKind.Other : kind, mode.Camera);
            }
        }
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void ChannelsOfOneInstrument_AgreeOnWhatItsNameIsAskedFor(CameraKind kind)
    {
        var spec = InstrumentTable.Of(kind)!;
        var first = InstrumentTable.ByInstrume(spec.Instrume);
        Assert.Equal(
            (spec.Telescope, spec.HarmlessFlags, spec.GrismKeyword, spec.BandKeyword),
            (first.Telescope, first.HarmlessFlags, first.GrismKeyword, first.BandKeyword)
        );
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void FirstGrism_HasAConfiguration_AndCarriesTheDefaultsOfAFit(CameraKind kind)
    {
        var spec = InstrumentTable.Of(kind)!;
        var mode = Mode(spec, spec.Instrume, spec.Detectors[0], spec.Grisms[0].Name, spec.Chips[0]);
        Assert.NotEmpty(spec.Configurations(mode, "F140W"));
        Assert.InRange(mode.QuarterTurns, 0, 3);

        var defaults = mode.ToExposure("exposure.fits", 100).FitDefaults.Value;
        Assert.Same(spec.FitDefaults, defaults);
        Assert.InRange(defaults.ZoomStep, double.Epsilon, defaults.ScanStep / 2);
        Assert.True(defaults is { HighestRedshift: > 0, LineFwhm: > 0, MapScale: > 0 });
    }

    [Fact]
    public void FitDefaults_OfRomansPrism_AreTheUsualOnes() =>
        Assert.Same(
            InstrumentDefaultsModule.usual,
            ObservingMode.Parse("WFI", "PRISM").ToExposure("", 1).FitDefaults.Value
        );

    private static ObservingMode Mode(InstrumentSpec spec, string instrume, string detector, string? grism, int chip) =>
        ObservingMode.FromHeaders(
            new FitsHeader([
                new("TELESCOP", spec.Telescope.Name),
                new("INSTRUME", instrume),
                new("DETECTOR", detector),
                new("CCDCHIP", chip),
                .. spec.WheelCards("F150W", grism),
            ])
        );
}
