using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Units;

namespace Grizli.Functional.Tests.Units;

/// <summary>Units as they are spelt in headers and tables, and spectra that come in them.</summary>
public sealed class PhysicalUnitTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData(
        "Jy",
        1e-8,
        "10.0*nanoJansky|10 nJy|1e-8 Jy|10**-8 Jy|10^(-8) JY|10-8Jy|1.0E-2 µJy/pixel|10 nano-Jansky"
    )]
    [InlineData("Jy", 1e-6, "uJy|μJy|microJy|micro Jy|UJY|muJy|1e-29 erg/s/cm2/Hz|1e-32 W m-2 Hz-1")]
    [InlineData("Jy", 1e-3, "mJy|mjy|MJY|milliJansky")]
    [InlineData("Jy", 1e6, "MJy|megajansky")]
    [InlineData("Jy", 3.630780547701e-6, "nanomaggies|nMgy|nanomaggy")]
    [InlineData("Jy/sr", 1e6, "MJy/sr|MJy sr-1|MJY/SR|mjy/sr|MJy.sr**-1|MJy / steradian")]
    [InlineData("Jy/sr", 1e-3, "mJy/sr")]
    [InlineData("Jy/sr", 42545.170296152, "uJy/arcsec^2|uJy arcsec⁻²")]
    [InlineData(
        "erg/s/cm2/A",
        1e-17,
        "1e-17 erg / (Angstrom s cm2)|10**-17 ergs/cm^2/s/Ang|1x10^-17 FLAM|1e-16 erg/s/cm²/nm"
    )]
    [InlineData("erg/s/cm2/A", 1, @"erg/cm2/s/0.1nm|erg cm$^{-2}$ s$^{-1}$ \AA$^{-1}$|erg/s/cm**2/Å|10 W/m2/um")]
    [InlineData("electron", 1, "ELECTRONS|electron|e-|e|Electrons/pixel|[e-]")]
    [InlineData("electron/s", 1, "ELECTRONS/S|e-/s|e/sec|electron s-1|electron / s|electrons per second|e- s^-1")]
    [InlineData("count/s", 1, "DN/s|COUNTS/S|ct/s|cps|ADU/s")]
    [InlineData("Angstrom", 1e4, "um|micron|Microns|micrometre")]
    public void Parse_TakesEachSpelling(string unit, double expected, string spellings) =>
        Assert.All(spellings.Split('|'), text =>
            Assert.Equal(1, (PhysicalUnit.Parse(text)?.In(unit) ?? 0) / expected, 1e-12)
        );

    [Theory]
    [InlineData("")]
    [InlineData("Jy/beam")]
    [InlineData("(Jy")]
    [InlineData("Jy)")]
    [InlineData("Jy/")]
    [InlineData("0 Jy")]
    [InlineData("1e999 Jy")]
    [InlineData("mag(Vega)")]
    public void Parse_OfWhatIsNoUnit_IsNull(string text) => Assert.Null(PhysicalUnit.Parse(text));

    /// <summary>1 µJy is 2.998e-19 erg/s/cm²/Å at 1 µm, and a quarter of that at 2 µm.</summary>
    [Theory]
    [InlineData("wave,flux [uJy]\n10000,1\n20000,1")]
    [InlineData("flux_nJy,wave_um\n1000,1\n1000,2")]
    [InlineData("wavelength,flux\nnm,10*nanoJansky\n1000,100\n2000,100")]
    [InlineData("# wave fnu\n10000 1e-6\n20000 1e-6")]
    [InlineData("wave,flux (AB mag)\n10000,23.9\n20000,23.9")]
    [InlineData("wave,flux [1e-19 erg/s/cm2/A]\n10000,2.99792458\n20000,0.749481145")]
    [InlineData("wave,flux [arbitrary]\n10000,2.99792458e-19\n20000,0.749481145e-19")]
    public void Spectrum_IsReadAsFlambda(string text)
    {
        var spectrum = Spectrum.Load(scratch.Write("spectrum.txt", text));
        Assert.Equal([10000, 20000], spectrum.Wavelength.ToArray());
        Close.ToPeak(1e-9, [2.99792458e-19, 0.749481145e-19], spectrum.Flux);
    }

    [Fact]
    public void Template_InLuminosityPerHertz_HasTheShapeOfFlambda()
    {
        var path = scratch.Write("ssp.csv", "wave,flux [Lsun/Hz]\n1000,1\n2000,1");
        var values = Assert.Single(Formats.Templates.TemplateFiles.Read(path)).Spectrum.FluxValue;
        Assert.Equal(4, values[0] / values[1], 1e-12);
    }

    [Fact]
    public void Spectrum_ThatIsNoDensity_IsRefused() =>
        Assert.Contains(
            "f_lambda or f_nu",
            Assert
                .Throws<InputException>(() => Spectrum.Load(scratch.Write("sed.csv", "wave,flux [W/m2]\n1,1\n2,1")))
                .Cause
        );
}
