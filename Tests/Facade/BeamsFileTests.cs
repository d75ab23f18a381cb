using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Tests.Facade;

/// <summary>Copies of a real file, each changed in one way.</summary>
public sealed class BeamsFileTests : IDisposable
{
    private static readonly RedshiftOptions Near = new() { Range = (1.6, 1.9) };
    private static readonly Lazy<RedshiftFit> Original = new(() => RealData.Beams(152).FitRedshift(Near));
    private readonly Scratch folder = new();

    public void Dispose() => folder.Dispose();

    [TheoryWith(Needs.Shared)]
    [InlineData("SCI", double.NaN)]
    [InlineData("SCI", double.NegativeInfinity)]
    [InlineData("ERR", double.NaN)]
    [InlineData("ERR", double.PositiveInfinity)]
    [InlineData("CONTAM", double.NaN)]
    [InlineData("CONTAM", double.PositiveInfinity)]
    public void NonFinitePixels_AreFittedAsFlaggedOnes(string name, double value)
    {
        var fit = Fit(file => file.Pixels(name, (pixel, i) => i % 17 == 0 ? value : pixel));
        var flagged = Fit(file => file.Pixels("DQ", (pixel, i) => i % 17 == 0 ? 4 : pixel));
        Assert.Equal((flagged.Best, flagged.Chi2Min), (fit.Best, fit.Chi2Min));
        Assert.Contains("non_finite_pixels", Names(fit));
    }

    [FactWith(Needs.Shared)]
    public void WhollyMaskedBeam_IsDropped()
    {
        var fit = Fit(file => file.Pixels("ERR", (_, _) => 0, only: 0));
        Assert.Equal(
            new MultiBeam([RealData.Beams(152).Beams[1]], RealData.Calibration).FitRedshift(Near).Chi2Min,
            fit.Chi2Min
        );
        Assert.Equal(1, fit.BeamCount);
        Assert.Contains("dropped_beam", Names(fit));
    }

    [FactWith(Needs.Shared)]
    public void IdAbove2To24_KeepsApartFromItsNeighbour()
    {
        const int Id = (1 << 24) + 1;
        var fit = Fit(file => file.Keyword("ID", _ => Id).Pixels("SEG", (segment, _) => segment == 152 ? Id : Id - 1));
        Assert.Equal((Id, Original.Value.Chi2Min), (fit.Fitter.Id, fit.Chi2Min));
    }

    [FactWith(Needs.Shared)]
    public void IdRoundedByFloat32_IsFound()
    {
        const int Id = (1 << 24) + 1;
        var fit = Fit(file =>
            file.Keyword("ID", _ => Id).Pixels("SEG", (segment, _) => segment == 152 ? (float)Id : 0)
        );
        Assert.Equal(Original.Value.Chi2Min, fit.Chi2Min);
        Assert.Contains("rounded_segment", Names(fit));
    }

    [FactWith(Needs.Shared)]
    public void NegativeSegment_IsFittedAndFlagged()
    {
        var fit = Fit(file => file.Pixels("REF", (pixel, _) => -pixel));
        Assert.Equal(Original.Value.Best, fit.Best, 0.002);
        Assert.Contains("negative_flux", Names(fit));
    }

    [FactWith(Needs.Shared)]
    public void FlatChi2_IsFlagged_AndFinite()
    {
        var fit = Fit(file => file.Pixels("ERR", (_, _) => 1e20));
        Assert.InRange(fit.Best, 1.6, 1.9);
        Assert.InRange(fit.Interval95.Low, 1.6, fit.Interval95.High);
        Assert.Contains("flat_chi2", Names(fit));
    }

    [FactWith(Needs.Shared)]
    public void ElectronsAndSky_BecomeRates()
    {
        var fit = Fit(file =>
            file.Headers(hdu =>
                    hdu.Name == "SCI"
                        ? hdu.Header.With("BUNIT", "ELECTRONS").With("EXPTIME", 512).With("MDRIZSKY", 16)
                        : hdu.Header
                )
                .Pixels("SCI", (rate, _) => (rate * 512) + 16)
                .Pixels("ERR", (rate, _) => rate * 512)
        );
        Assert.Equal(Original.Value.Chi2Min, fit.Chi2Min, 1e-3);
    }

    [FactWith(Needs.Shared)]
    public void ReversedCentring_IsRepaired()
    {
        var path = new EditedFits(RealData.BeamsPath(161))
            .Keyword("XCENTER", header => -header.GetDouble("XCENTER"))
            .Keyword("YCENTER", header => -header.GetDouble("YCENTER"))
            .Save(folder["a.fits"]);
        var beams = MultiBeam.Load(path, RealData.Calibration);
        Close.Within(1e-6, RealData.Beams(161).Beams[0].Beam.Trace.Wavelength, beams.Beams[0].Beam.Trace.Wavelength);
        Assert.Contains(beams.Warnings, warning => warning.Name == "centring_repaired");
    }

    [FactWith(Needs.Shared)]
    public void SingleBeamFiles_GiveTheFitOfTheMaster()
    {
        string Single(int beam) =>
            new EditedFits(RealData.BeamsPath(152))
                .Rearrange(hdus =>
                {
                    var own = hdus.Skip(1 + (beam * (hdus.Count - 1) / 2)).Take((hdus.Count - 1) / 2).ToArray();
                    var keys = "ID PAD PADX PADY BEAM XCENTER YCENTER TYOFFSET FWCPOS".Split(' ');
                    var direct = "SCI ERR DQ"
                        .Split(' ')
                        .Select(name => Hdu.Image(new float[64 * 64], [64, 64], own[0].Header.With("EXTNAME", name)));
                    return [Hdu.Primary(new(keys.Select(own[0].Header.Find).OfType<FitsCard>())), .. direct, .. own];
                })
                .Save(folder[$"beam_00152.{beam}.A.fits"]);
        string[] paths = [Single(0), Single(1)];
        Assert.Equal(Original.Value.Chi2Min, MultiBeam.Load(paths, RealData.Calibration).FitRedshift(Near).Chi2Min);
        Assert.Equal("G141", BeamCutout.Load(paths[1], RealData.Calibration).Grism);
    }

    [FactWith(Needs.Shared)]
    public void TraceTable_StandsInForAMissingConfiguration()
    {
        var (alone, named) = (
            MultiBeam.Load(RealData.NirissPath, Ideal.NoCalibration),
            MultiBeam.Load(RealData.NirissPath, RealData.Calibration)
        );
        Assert.Contains(alone.Warnings, warning =>
            warning.Name == "trace_table" && warning.Detail.Contains("GR150C.F115W.conf")
        );
        Assert.All(named.Beams.Zip(alone.Beams), pair =>
            Close.ToPeak(0.05, pair.First.FlatModel.Pixels, pair.Second.FlatModel.Pixels)
        );
        Assert.True(alone.FitRedshift().HasRedshift);
    }

    [FactWith(Needs.Shared)]
    public void MissingCalibration_SaysWhereItLooked()
    {
        string Failure() =>
            Assert
                .Throws<InputException>(() => MultiBeam.Load(RealData.BeamsPath(152), new Calibration(folder.Root)))
                .Message;
        var conf = folder["CONF/G102.F098M.V4.32.conf"];
        Assert.StartsWith(RealData.BeamsPath(152), Failure());
        Assert.Contains(conf, Failure());
        File.Copy(RealData.CalibrationFile("CONF/G102.F098M.V4.32.conf"), conf);
        Assert.Contains(folder["CONF/WFC3.IR.G102.1st.sens.2.fits"], Failure());
    }

    [FactWith(Needs.Shared)]
    public void AnotherObject_IsNotCombined() =>
        Assert.Contains(
            "object 161",
            Assert
                .Throws<InputException>(() =>
                    MultiBeam.Load([RealData.BeamsPath(152), RealData.BeamsPath(161)], RealData.Calibration)
                )
                .Message
        );

    private static IEnumerable<string> Names(RedshiftFit fit) => fit.Warnings.Select(warning => warning.Name);

    private RedshiftFit Fit(Func<EditedFits, EditedFits> change) =>
        MultiBeam
            .Load(change(new(RealData.BeamsPath(152))).Save(folder[Path.GetRandomFileName()]), RealData.Calibration)
            .FitRedshift(Near);
}
