using System.Numerics;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Exposures;

/// <summary>
/// The SCI, ERR and DQ extensions of one chip or one beam, in an open file. Every reader of their pixels comes here.
/// Each method reads the whole image, or a window on it.
/// </summary>
/// <param name="Science">SCI.</param>
/// <param name="Error">ERR, or null if the file has none.</param>
/// <param name="Quality">DQ, or null if the file has none.</param>
internal sealed record ChipHdus(Hdu Science, Hdu? Error, Hdu? Quality)
{
    /// <summary>Whether ERR is stored as integers, so that 0 may stand for any error under 1.</summary>
    public bool HasWholeErrors => RequireError().Header.GetInteger("BITPIX") > 0;

    /// <summary>The SCI image of each chip of an exposure: two for ACS and UVIS.</summary>
    public static Hdu[] Sciences(FitsFile file)
    {
        Hdu[] sciences = [.. file.Where(hdu => hdu is { Name: "SCI", IsPlane: true })];
        if (sciences.Length == 0)
        {
            throw NotAnExposure(file.Path, "SCI image of two axes");
        }

        return sciences;
    }

    /// <summary>A SCI image with the ERR and the DQ of the same EXTVER.</summary>
    public static ChipHdus Of(FitsFile file, Hdu science) =>
        new(science, file.Find("ERR", science.Version ?? "1"), file.Find("DQ", science.Version ?? "1"));

    /// <summary>The chip that has an EXTVER.</summary>
    public static ChipHdus Of(FitsFile file, int extension)
    {
        var version = FormattableString.Invariant($"{extension}");
        return Of(file, file.Find("SCI", version) ?? throw NotAnExposure(file.Path, $"extension SCI,{version}"));
    }

    public Hdu RequireError() => Error ?? throw Lacks("ERR");

    public Hdu RequireQuality() => Quality ?? throw Lacks("DQ");

    /// <summary>Reads SCI, in the file's units.</summary>
    public Grid<float> ReadScience(Window? window = null) => Science.ReadGrid<float>(window ?? Science.Bounds());

    /// <summary>Reads ERR, in the file's units.</summary>
    public Grid<float> ReadErrors(Window? window = null)
    {
        var error = RequireError();
        return IsConstant(error)
            ? Constant<float>(error.Header.GetDouble("PIXVALUE") ?? 0, window)
            : error.ReadGrid<float>(window ?? error.Bounds());
    }

    /// <summary>Reads DQ. Without that extension, no pixel is flagged.</summary>
    public Grid<int> ReadFlags(Window? window = null) =>
        Quality is { Shape.Count: > 0 }
            ? Quality.ReadFlags(window ?? Quality.Bounds())
            : Constant<int>(Quality?.Header.GetDouble("PIXVALUE") ?? 0, window);

    /// <summary>SCI less the sky in its MDRIZSKY, and ERR, both as count rates.</summary>
    /// <param name="header">The cards of SCI.</param>
    /// <param name="perRate">The stored value of one count a second.</param>
    public (Grid<float> Rates, Grid<float> Errors) ReadRates(FitsHeader header, double perRate)
    {
        var rates = BeamModule.toRates(header.GetDouble("MDRIZSKY") ?? 0, perRate, ReadScience());
        return (rates, BeamModule.toRates(0, perRate, ReadErrors()));
    }

    /// <summary>Hubble's pipelines store an image of one value as a header with PIXVALUE and no pixels.</summary>
    private static bool IsConstant(Hdu hdu) => hdu.Shape.Count == 0 && hdu.Header.Contains("PIXVALUE");

    private static InputException NotAnExposure(string path, string missing) =>
        new(path, $"not a calibrated exposure (flt, flc or rate): it has no {missing}");

    private InputException Lacks(string name) =>
        NotAnExposure(Science.Header.Path, $"extension {name},{Science.Version ?? "1"}");

    private Grid<T> Constant<T>(double value, Window? window)
        where T : INumber<T>
    {
        var size = window ?? Science.Bounds();
        var cells = new T[size.Rows * size.Columns];
        Array.Fill(cells, T.CreateSaturating(value));
        return new(size.Rows, size.Columns, cells);
    }
}
