using System.Text.RegularExpressions;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Sky;
using Grizli.Functional.Formats.Units;

namespace Grizli.Functional.Formats.Axe;

/// <summary>The science extension of an image that a configuration picks.</summary>
internal sealed partial class AxeChip
{
    private readonly int place;

    private AxeChip(FitsFile file, AxeSetup setup, int place)
    {
        (Path, Setup, this.place, Primary, Header) = (file.Path, setup, place, file[0].Header, file[place].Header);
        if (file[place] is not { IsPlane: true, Shape: [.., var rows, var columns] })
        {
            throw new InputException(Path, $"HDU {place}, which {setup.Path} picks, is not a two-dimensional image");
        }

        (Rows, Columns) = (rows, columns);
        Wcs = Header.Label("CTYPE1") is ['R', 'A', ..] or ['D', 'E', 'C', ..] ? WcsHeader.Read(Header, file) : null;
    }

    public string Path { get; }

    public AxeSetup Setup { get; }

    public FitsHeader Primary { get; }

    public FitsHeader Header { get; }

    public int Rows { get; }

    public int Columns { get; }

    public Core.Wcs? Wcs { get; }

    public string Root => Ending().Replace(System.IO.Path.GetFileName(Path), "");

    /// <summary>The prefix of the chip's product file names. aXe counts HDUs from 1.</summary>
    public string Stem => $"{Root}_{place + 1}";

    public bool IsSubarray => (Header.GetDouble("LTV1") ?? 0) != 0 || (Header.GetDouble("LTV2") ?? 0) != 0;

    /// <summary>The elements in the light's path, as Hubble's headers name them.</summary>
    public string[] Elements =>
        [
            .. ((string[])["FILTER", "FILTER1", "FILTER2"])
                .Select(key => Primary.Label(key))
                .OfType<string>()
                .Where(name => name != ""),
        ];

    /// <summary>A warning if the image was not taken with the grism that its configuration names.</summary>
    public string? Doubt =>
        Setup.Word("GFILTER") is { } grism
        && Elements.Length > 0
        && !Elements.Contains(grism, StringComparer.OrdinalIgnoreCase)
            ? $"{Path}: it was taken with {string.Join(" and ", Elements)}, but {Setup.Path} is for {grism}"
            : null;

    /// <summary>The chips of an image, in the order of their configurations, of which there must be one for each.</summary>
    public static AxeChip[] Read(string path, IReadOnlyList<AxeSetup> setups)
    {
        using var file = FitsFile.Open(path);
        int[] places = [.. setups.Select(setup => Pick(file, setup))];
        var names = string.Join(", ", setups.Select(setup => setup.Path));
        var chips = Math.Max(1, file.Count(hdu => hdu.Name.Length > 0 && hdu.Name == file[places[0]].Name));
        if (chips != setups.Count)
        {
            throw new InputException(
                path,
                $"it has {Count(chips, "chip")}, and needs a configuration for each, but got {setups.Count}: {names}"
            );
        }

        if (places.Distinct().Count() < chips)
        {
            throw new InputException(
                path,
                $"the configurations {names} pick the same chip; each needs its own OPTKEY1 and OPTVAL1"
            );
        }

        return [.. setups.Select((setup, i) => new AxeChip(file, setup, places[i]))];
    }

    /// <summary>The exposure time, by the keyword or the number that the configuration gives.</summary>
    public double Seconds()
    {
        var key = Setup.Word("EXPTIME") ?? "EXPTIME";
        if (
            (Numbers.TryParse(key, out var given) ? given : Header.GetDouble(key) ?? Primary.GetDouble(key))
            is not (> 0 and < double.PositiveInfinity and double seconds)
        )
        {
            throw new InputException(Path, $"it has no exposure time: {key} must be more than zero");
        }

        return seconds;
    }

    public ChipRates ReadRates(Action<string> notice)
    {
        using var file = FitsFile.Open(Path);
        Hdu? Beside(string keyword, string otherwise)
        {
            var name = Setup.Word(keyword);
            var hdu =
                name is null ? null
                : int.TryParse(name, out var number) ? file.ElementAtOrDefault(number - 1)
                : file.Find(name, file[place].Version);
            if (name is not null && hdu is not { IsPlane: true })
            {
                notice($"{Path}: it has no image {name}, so {otherwise}");
                return null;
            }

            return hdu;
        }

        var hdus = new ChipHdus(
            file[place],
            Beside("ERRORS_EXT", "errors come from the counts"),
            Beside("DQ_EXT", "no pixel is flagged")
        );
        var science = hdus.ReadScience();
        var error = hdus.Error is null ? null : hdus.ReadErrors();
        var flags = hdus.Quality is null ? null : hdus.ReadFlags();
        var seconds = Seconds();
        var mask = (int)(Setup.Keywords.Real("DQMASK") ?? 0);

        // axeprep divides by the exposure time without changing BUNIT.
        var isTotal = CountRates.AreTotals(Header) && !Header.Contains("AXEPRNOR");
        return Interop.WithFileErrors(Path, () =>
            ChipSky.rates(
                isTotal ? seconds : 1,
                seconds,
                Setup.ReadNoise,
                mask,
                science,
                error.ToOption(),
                flags.ToOption()
            )
        );
    }

    /// <summary>The master sky for this chip: a file's first image.</summary>
    public Grid<float> ReadSky(string path)
    {
        using var file = FitsFile.Open(path);
        if (
            file.FirstOrDefault(hdu => hdu.IsPlane)?.ReadGrid<float>() is not { } sky
            || (sky.Rows, sky.Columns) != (Rows, Columns)
        )
        {
            throw new InputException(
                path,
                $"a master sky for {Path} needs an image of {Rows} rows × {Columns} columns"
            );
        }

        return sky;
    }

    private static string Count(int number, string noun) => $"{number} {noun}{(number == 1 ? "" : "s")}";

    private static int Pick(FitsFile file, AxeSetup setup)
    {
        var (name, key, value) = (setup.Word("SCIENCE_EXT") ?? "SCI", setup.Word("OPTKEY1"), setup.Word("OPTVAL1"));
        var isPicked = key is not null && value is not null;
        bool Fits(int index) =>
            int.TryParse(name, out var number)
                ? index == number - 1
                : file[index].Name.Equals(name, StringComparison.OrdinalIgnoreCase)
                    && (!isPicked || value == (file[index].Header.Label(key!) ?? file[0].Header.Label(key!)));
        if (Enumerable.Range(0, file.Count).FirstOrDefault(Fits, -1) is not (var found and >= 0))
        {
            throw new InputException(
                file.Path,
                $"it has no extension {name}{(isPicked ? $" with {key} = {value}" : "")}, which the configuration {setup.Path} asks for"
            );
        }

        return found;
    }

    [GeneratedRegex(@"\.fits?(\.gz|\.fz)?$", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex Ending();
}
