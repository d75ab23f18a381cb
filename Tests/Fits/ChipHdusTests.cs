using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Tests.Fits;

public sealed class ChipHdusTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void Read_TwoChips_PairsExtensionsByVersion()
    {
        using var file = Open(
            Image("SCI", 1, 10),
            Image("SCI", 2, 20),
            Image("ERR", 2, 2),
            Image("ERR", 1, 1),
            Image("DQ", 2, 4)
        );
        var (first, second) = (ChipHdus.Of(file, 1), ChipHdus.Of(file, 2));

        Assert.Equal([10, 11, 12, 13, 14, 15], first.ReadScience().Cells);
        Assert.Equal([1, 2, 3, 4, 5, 6], first.ReadErrors().Cells);
        Assert.Equal(new int[6], first.ReadFlags().Cells);
        Assert.Equal([6, 7], second.ReadErrors(new(1, 1, 1, 2)).Cells);
        Assert.Equal([8, 9], second.ReadFlags(new(1, 1, 1, 2)).Cells);
    }

    [Fact]
    public void Read_ConstantImages_HaveTheirPixvalue()
    {
        using var file = Open(
            Image("SCI", 1, 10),
            Empty("ERR", new FitsCard("PIXVALUE", 0.5)),
            Empty("DQ", new FitsCard("PIXVALUE", 4))
        );
        var chip = ChipHdus.Of(file, 1);

        Assert.Equal(Enumerable.Repeat(0.5f, 6), chip.ReadErrors().Cells);
        Assert.Equal([4, 4, 4], chip.ReadFlags(new(1, 0, 1, 3)).Cells);
    }

    [Fact]
    public void ReadErrors_WithoutPixels_NamesTheFileAndTheExtension()
    {
        using var file = Open(Image("SCI", 1, 10), Empty("ERR"), Image("SCI", 2, 20));

        var empty = Assert.Throws<InputException>(() => ChipHdus.Of(file, 1).ReadErrors());
        var absent = Assert.Throws<InputException>(() => ChipHdus.Of(file, 2).ReadErrors());

        Assert.Equal($"{file.Path}: extension ERR is not a two-dimensional image", empty.Message);
        Assert.StartsWith(file.Path, absent.Message);
        Assert.EndsWith("it has no extension ERR,2", absent.Message);
    }

    /// <summary>Two rows of three pixels that count up.</summary>
    private static Hdu Image(string name, int version, int first) =>
        Hdu.Image([.. Enumerable.Range(first, 6)], [2, 3], new([new("EXTNAME", name), new("EXTVER", version)]));

    private static Hdu Empty(string name, params FitsCard[] cards) =>
        Hdu.Primary(new([new("EXTNAME", name), .. cards]));

    private FitsFile Open(params Hdu[] extensions)
    {
        FitsFile.Write(scratch["a_flt.fits"], [Hdu.Primary(FitsHeader.Empty), .. extensions]);
        return FitsFile.Open(scratch["a_flt.fits"]);
    }
}
