using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Tests.Support;

/// <summary>A copy of a FITS file, to be spoilt or changed before it is saved.</summary>
public sealed class EditedFits
{
    private List<Hdu> hdus;

    public EditedFits(string path)
    {
        using var file = FitsFile.Open(path);
        hdus = [.. file.Select(hdu => Copy(hdu, hdu.Header))];
    }

    /// <summary>Changes the pixels of the extensions of a name: of all, or of the one that comes at a place among them.</summary>
    public EditedFits Pixels(string name, Func<double, int, double> change, int? only = null)
    {
        var seen = 0;
        hdus = hdus.ConvertAll(hdu =>
            hdu.Name == name && (seen++ == only || only is null)
                ? Hdu.Image([.. hdu.ReadPixels<double>().Select(change)], hdu.Shape, hdu.Header)
                : hdu
        );
        return this;
    }

    /// <summary>Changes a keyword wherever it stands.</summary>
    public EditedFits Keyword(string key, Func<FitsHeader, object?> value) =>
        Headers(hdu => hdu.Header.Contains(key) ? hdu.Header.With(key, value(hdu.Header)) : hdu.Header);

    public EditedFits Headers(Func<Hdu, FitsHeader> change)
    {
        hdus = hdus.ConvertAll(hdu => Copy(hdu, change(hdu)));
        return this;
    }

    public EditedFits Rearrange(Func<List<Hdu>, IEnumerable<Hdu>> change)
    {
        hdus = [.. change(hdus)];
        return this;
    }

    public string Save(string path)
    {
        FitsFile.Write(path, hdus);
        return path;
    }

    private static Hdu Copy(Hdu hdu, FitsHeader header) =>
        hdu.Kind == HduKind.Table ? Hdu.FromTable(hdu.ReadTable(), header)
        : hdu.Shape.Count == 0 ? Hdu.Primary(header)
        : Hdu.Image(hdu.ReadPixels<double>(), hdu.Shape, header);
}
