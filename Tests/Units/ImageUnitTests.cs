using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Units;
using Grizli.Functional.Tests.Instruments;

namespace Grizli.Functional.Tests.Units;

/// <summary>Mosaics and exposures in other units than electrons a second.</summary>
public sealed class ImageUnitTests
{
    /// <summary>1 Jy in erg/s/cm²/Å, at F140W's pivot.</summary>
    private const double Jansky = 2.99792458e-5 / (13922.91 * 13922.91);

    private const double F140W = 1.473715e-20;

    /// <summary>Of a pixel of 0.1 arcsec.</summary>
    private const double Steradians = 2.350443e-13;

    [Theory]
    [InlineData("BUNIT=ELECTRONS/S", F140W, null)]
    [InlineData("BUNIT=10.0*nanoJansky", 1e-8 * Jansky, null)]
    [InlineData("BUNIT=1e-20 erg/s/cm2/A", 1e-20, null)]
    [InlineData("BUNIT=MJy/sr", 1e6 * Steradians * Jansky, null)]
    [InlineData("BUNIT=nJy/arcsec2", 1e-11 * Jansky, null)]
    [InlineData("PHOTFNU=1e-8", 1e-8 * Jansky, null)]
    [InlineData("BUNIT=e-;EXPTIME=500", F140W / 500, null)]
    [InlineData("BUNIT=ELECTRONS;EXPTIME=500;D001OUUN=cps", F140W, null)]
    [InlineData("BUNIT=ELECTRONS;EXPTIME=500;CREATOR=Grizli.Functional 0.2.0;ABZP=26.45", F140W, null)]
    [InlineData("BUNIT=nJy;FILTER=F200W;INSTRUME=NIRISS", 2.99792458e-14 / 4e8, null)]
    [InlineData("BUNIT=nJy;FILTER=F850LP;INSTRUME=ACS", 2.99792458e-14 / (8500.0 * 8500), null)]
    [InlineData("BUNIT=nJy;PHOTFLAM=1.47e-20", 1e-9 * Jansky, "PHOTFLAM is 1.47E-20")]
    [InlineData("BUNIT=MJy/sr;PIXAR_SR=9e-14", 1e6 * Steradians * Jansky, "PIXAR_SR")]
    [InlineData("PHOTFNU=1e-9;PHOTFLAM=1.47e-20", 1.47e-20, "PHOTFNU")]
    [InlineData("BUNIT=furlongs", F140W, "furlongs")]
    public void ZeroPoint_FollowsTheUnit(string cards, double expected, string? warning)
    {
        List<Warning> remarks = [];
        Assert.Equal(1, ImageZeroPoint.Describe(Header(cards), "x.fits", remarks).Photflam.Value / expected, 1e-6);
        Assert.Equal(warning is null ? 0 : 1, remarks.Count);
        Assert.All(remarks, remark => Assert.Contains(warning!, remark.Detail));
    }

    [Theory]
    [InlineData("BUNIT=Jy/beam", "Jy/beam")]
    [InlineData("BUNIT=mag/arcsec2", "mag/arcsec2")]
    [InlineData("BUNIT=electrons", "EXPTIME")]
    [InlineData("BUNIT=nJy;FILTER=Ks", "PHOTPLAM")]
    public void ZeroPoint_ThatCannotBeKnown_IsRefused(string cards, string cause) =>
        Assert.Contains(
            cause,
            Assert.Throws<InputException>(() => ImageZeroPoint.Describe(Header(cards), "x.fits")).Cause
        );

    [FactWith(Needs.Shared)]
    public void AField_InOtherUnits_IsTheSameField()
    {
        using var one = new OneSource(Camera.Wfc3Ir, new() { Grism = "G141", Seconds = 500 });
        var clean = one.Load();
        var perUnit = clean.DirectPhotflam!.Value / (1e-8 * Jansky);
        var mosaic = new EditedFits(one.Files.Mosaics[0])
            .Pixels("", (value, _) => value * perUnit)
            .Headers(hdu => hdu.Header.Without("PHOTFLAM").Without("PHOTPLAM").With("BUNIT", "10.0*nanoJansky"))
            .Save(one.Folder["njy.fits"]);
        var totals = one.Edited()
            .Pixels("SCI", (value, _) => 500 * value)
            .Pixels("ERR", (value, _) => 500 * value)
            .Keyword("BUNIT", _ => "e-");

        var other = one.Load(totals, one.Options with { References = [mosaic] });
        Close.ToPeak(1e-5, OneSource.Doubles(clean.Direct), OneSource.Doubles(other.Direct));
        Close.ToPeak(1e-6, OneSource.Doubles(clean.Grism.Science), OneSource.Doubles(other.Grism.Science));
        Close.ToPeak(1e-6, OneSource.Doubles(clean.Grism.Error), OneSource.Doubles(other.Grism.Error));
        Assert.Empty(OneSource.Warnings(other, "unknown_unit"));

        Assert.Contains(
            "furlongs",
            Assert.Single(OneSource.Warnings(one.Load(one.Edited().Keyword("BUNIT", _ => "furlongs")), "unknown_unit"))
        );
        var mixed = one.Edited().Headers(hdu => hdu.Name == "ERR" ? hdu.Header.With("BUNIT", "ELECTRONS") : hdu.Header);
        Assert.Contains("ERR", Assert.Single(OneSource.Warnings(one.Load(mixed), "unknown_unit")));
    }

    private static FitsHeader Header(string cards) =>
        cards
            .Split(';')
            .Select(card => card.Split('='))
            .Aggregate(Wcs.NorthUp(150, 2, 0.1, 10, 10).ToHeader().With("FILTER", "F140W"), (header, card) =>
                header.With(card[0], Numbers.TryParse(card[1], out var number) ? number : card[1])
            );
}
