using System.Text.RegularExpressions;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Catalogues;

/// <summary>
/// A FITS file with one grid of redshifts for all its objects, as the image ZGRID. eazy-py's <c>data.fits</c> has their
/// χ² as the image CHI2, whose rows are those of the <c>zout.fits</c> beside it.
/// </summary>
/// <param name="Objects">A row for each object.</param>
/// <param name="Redshifts">The grid.</param>
/// <param name="Chi2">A row for each object; null if the file's own table has p(z).</param>
internal sealed partial record EazyGrid(Table Objects, double[] Redshifts, float[]? Chi2)
{
    /// <summary>Null for a file of another kind.</summary>
    public static EazyGrid? Read(string path, Action<string>? notice)
    {
        if (!FitsName().IsMatch(path))
        {
            return null;
        }

        using var file = FitsFile.Open(path);
        if (file.Find("ZGRID") is not { Kind: HduKind.Image, Shape: [var length] } grid)
        {
            return null;
        }

        if (file.Find("CHI2") is not { Kind: HduKind.Image } chi2)
        {
            return new(TableFile.Read(path, new() { Notice = notice }), grid.ReadPixels<double>(), null);
        }

        var objects = Owners(file, notice);
        if (!chi2.Shape.SequenceEqual([objects.RowCount, length]))
        {
            throw new InputException(
                path,
                $"CHI2 is {string.Join(" x ", chi2.Shape)}, but there are {objects.RowCount} objects and {length} redshifts"
            );
        }

        return new(objects, grid.ReadPixels<double>(), chi2.ReadPixels<float>());
    }

    /// <summary>A row's prior from its χ². Null if the source was not fitted.</summary>
    public Prior? Of(int row) =>
        PhotoZ.ofChi2(Redshifts, [.. Chi2.AsSpan(row * Redshifts.Length, Redshifts.Length)])?.Value;

    private static Table Owners(FitsFile file, Action<string>? notice)
    {
        var stem = FitsName().Replace(file.Path, "");
        if (Array.Find([$"{stem}.zout.fits", $"{stem}.zout.fits.gz"], File.Exists) is { } zout)
        {
            return TableFile.Read(zout, new() { Notice = notice });
        }

        if (file.Find("ID") is not { Kind: HduKind.Image } ids)
        {
            throw new InputException(
                file.Path,
                $"it does not say whose its rows are: put {Path.GetFileName(stem)}.zout.fits beside it"
            );
        }

        return new([Column.Of("id", ids.ReadPixels<long>())]);
    }

    [GeneratedRegex(@"(\.data)?\.fits?(\.gz)?$", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex FitsName();
}
