using System.Globalization;
using Grizli.Functional.Core;

namespace Grizli.Functional.Formats.Configurations;

/// <summary>The file that a search found, or none; where it looked; and a remark if it had to choose.</summary>
internal sealed record Found(string? Path, IReadOnlyList<string> Places, Warning? Remark = null)
{
    public string Failure => Places.Count == 0
        ? "no configuration is known for this instrument; name one"
        : $"no configuration found; looked for {string.Join(", ", Places)}";
}

/// <summary>Finds a configuration in a calibration folder.</summary>
internal static class ConfigurationSearch
{
    /// <summary>From a header's CONFFILE, which is a path on another machine.</summary>
    public static Found Named(Calibration calibration, string named, string instrument)
    {
        var parts = named.Split(['/', '\\'], StringSplitOptions.RemoveEmptyEntries).Where(part => part != "..").ToArray();
        var name = parts.LastOrDefault() ?? named;
        List<string> places = [];
        if (Array.LastIndexOf(parts, "CONF") is var start and >= 0)
        {
            places.Add(Path.Combine([calibration.Root, .. parts[start..]]));
        }
        else if (Path.IsPathRooted(named) && named.EndsWith(".conf", StringComparison.Ordinal))
        {
            places.Add(named); // a user's own, from outside any calibration folder
        }

        if (calibration.CrdsFolder is { } crds)
        {
            places.Add(Path.Combine(crds, "references", "jwst", instrument.ToLowerInvariant(), name));
        }

        if (places.Find(File.Exists) is { } exact)
        {
            return new Found(exact, places);
        }

        places.Add(Path.Combine(calibration.Root, "CONF", "**", name));
        string[] twins = [.. calibration.ConfigurationsNamed(name).OrderBy(path => path.Count(c => c == Path.DirectorySeparatorChar))
            .ThenByDescending(Version).ThenBy(path => path, StringComparer.Ordinal)];
        return new Found(twins.FirstOrDefault(), places, twins.Length > 1
            ? WarningModule.ambiguousConfiguration($"{twins.Length} configurations are named {name}; {twins[0]} is used")
            : null);
    }

    /// <summary>For a beam that names none. <paramref name="band"/> is the filter of its direct image, or the one that its grism crosses.</summary>
    public static Found Usual(Calibration calibration, string instrument, string grism, string band, int chip, string module)
    {
        string[] names = instrument.ToUpperInvariant() switch
        {
            "WFC3" when grism == "G280" => [$"G280/WFC3.UVIS.G280.cal/WFC3.UVIS.G280.CHIP{chip}.V2.0.conf"],
            "WFC3" => [$"{grism}.{band}.V4.32.conf", $"{grism}.F140W.V4.32.conf"],
            "ACS" => [$"ACS.WFC.CHIP{chip}.Stars.conf"],
            "NIRISS" => [$"{grism}.{band}.221215.conf", $"{grism}.{band}.220725.conf", $"{grism}.{band}.conf"],
            "WFI" => ["Roman.G150.conf", "roman/Roman.G150.conf"],
            _ => [],
        };
        if (instrument.Equals("NIRCAM", StringComparison.OrdinalIgnoreCase))
        {
            return Named(calibration, $"NIRCAM_{band}_mod{module}_{grism.LastOrDefault()}.conf", instrument) with { Remark = null };
        }

        string[] places = [.. names.Distinct().Select(name => Path.Combine(calibration.Root, "CONF", name))];
        return new Found(Array.Find(places, File.Exists), places);
    }

    /// <summary>8.5 for a file in a folder named V8.5.</summary>
    private static double Version(string path) =>
        double.TryParse(Path.GetFileName(Path.GetDirectoryName(path))?.TrimStart('V'), CultureInfo.InvariantCulture, out var version) ? version : 0;
}
