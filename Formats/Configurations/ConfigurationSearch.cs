using System.Globalization;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Asdf;
using Grizli.Functional.Formats.Instruments;

namespace Grizli.Functional.Formats.Configurations;

/// <summary>The file that a search found, or none; where it looked; and a remark if it had to choose.</summary>
internal sealed record Found(string? Path, IReadOnlyList<string> Places, Warning? Remark = null, string? Remedy = null)
{
    public string Failure =>
        Places.Count == 0
            ? "no configuration is known for this instrument; name one"
            : $"no configuration found; looked for {string.Join(", ", Places)}; {Remedy}";
}

/// <summary>What a CRDS file is for: a mode, and each pair of filter and pupil.</summary>
internal sealed record ReferenceScope(ObservingMode Mode, string[] Wheels);

/// <summary>Finds a configuration in a calibration folder.</summary>
internal static class ConfigurationSearch
{
    /// <summary>Finds the configuration in a header's CONFFILE, which is a path on another machine.</summary>
    public static Found Named(Calibration calibration, string named, string instrument)
    {
        if (named == ConfigurationModule.ideal.Name)
        {
            return new Found(named, []); // built in
        }

        var parts = named
            .Split(['/', '\\'], StringSplitOptions.RemoveEmptyEntries)
            .Where(part => part != "..")
            .ToArray();
        var name = parts.LastOrDefault() ?? named;
        List<string> places = [];
        if (Array.LastIndexOf(parts, "CONF") is var start and >= 0)
        {
            places.Add(Path.Combine([calibration.Root, .. parts[start..]]));
        }
        else if (Path.IsPathRooted(named) && Path.GetExtension(named) is ".conf" or ".dat" or ".yaml" or ".yml")
        {
            places.Add(named); // a user's own, from outside any calibration folder
        }

        places.AddRange(calibration.CrdsFolders(instrument).Select(folder => Path.Combine(folder, name)));
        if (places.Find(File.Exists) is { } exact)
        {
            return new Found(exact, places);
        }

        places.Add(Path.Combine(calibration.Root, "CONF", "**", name));
        var twins = Versions(calibration, name);
        return new Found(
            twins.FirstOrDefault(),
            places,
            twins.Length > 1
                ? WarningModule.ambiguousConfiguration(
                    $"{twins.Length} configurations are named {name}; {twins[0]} is used"
                )
                : null,
            calibration.Remedy(
                ObservingMode.Parse("", name).Camera is not CameraKind.Other and var implied
                    ? implied
                    : ObservingMode.Parse(instrument, name).Camera
            )
        );
    }

    /// <summary>
    /// Finds the default configuration from names instead of a mode. <paramref name="band"/> is the filter of the
    /// direct image, or the one that the grism crosses.
    /// </summary>
    public static Found Usual(
        Calibration calibration,
        string instrument,
        string grism,
        string band,
        int chip,
        string module
    ) => Usual(calibration, ObservingMode.Parse(instrument, $"{grism} {band}", module, chip), band);

    /// <summary>
    /// Finds the default configuration, for an exposure or a beam that names none. Only WFC3/IR's depends on the band
    /// of the direct image. Of JWST's, one with sensitivities from flight comes first, and then one with any.
    /// </summary>
    public static Found Usual(Calibration calibration, ObservingMode mode, string? directBand)
    {
        var names = mode.Grism is null ? [] : mode.Spec.Configurations(mode, Elements.Parse(directBand ?? "").Band);
        string[] places = [.. names.Distinct().Select(name => Path.Combine(calibration.Root, "CONF", name))];
        var remedy = calibration.Remedy(mode.Camera);
        var present = mode.Spec.HasVersionFolders
            ? names.SelectMany(name => Versions(calibration, name))
            : places.Where(File.Exists);
        if (mode.Grism is null || !mode.Telescope.UsesJwstReferences)
        {
            return new(present.FirstOrDefault(), places, Remedy: remedy);
        }

        if (present.FirstOrDefault(IsFromFlight) is { } flight)
        {
            return new(flight, places);
        }

        var crds = calibration.ChosenSpecwcs is { } chosen
            ? new Found(chosen, [])
            : Reference(calibration, mode, "specwcs", scope => scope.Mode == mode);
        List<string> all = [.. present, .. crds.Path is null ? Array.Empty<string>() : [crds.Path]];
        return new(
            all.Find(IsFromFlight)
                ?? all.Find(path => calibration.Configuration(path).HasSensitivity)
                ?? all.FirstOrDefault(),
            [.. names.Select(name => Path.Combine(calibration.Root, "CONF", "**", name)), .. crds.Places],
            Remedy: remedy
        );

        bool IsFromFlight(string path) =>
            calibration.Configuration(path) is { HasSensitivity: true, PrelaunchWarning: null };
    }

    /// <summary>
    /// Finds the highest-numbered CRDS file of a type that suits the mode, in CONF/crds and $CRDS_PATH.
    /// </summary>
    public static Found Reference(
        Calibration calibration,
        ObservingMode mode,
        string type,
        Func<ReferenceScope, bool> suits
    )
    {
        var pattern = $"jwst_{mode.Instrument.ToLowerInvariant()}_{type}_*.asdf";
        string[] folders =
        [
            Path.Combine(calibration.Root, "CONF", "crds"),
            .. calibration.CrdsFolders(mode.Instrument),
        ];
        var newest = folders
            .Where(Directory.Exists)
            .SelectMany(folder => Directory.GetFiles(folder, pattern))
            .OrderByDescending(Path.GetFileName, StringComparer.Ordinal)
            .FirstOrDefault(path => suits(calibration.Once("scope " + path, () => ScopeOf(new AsdfFile(path)))));
        return new Found(
            newest,
            [.. folders.Select(folder => Path.Combine(folder, pattern))],
            Remedy: calibration.Remedy(mode.Camera)
        );
    }

    private static ReferenceScope ScopeOf(AsdfFile file) => new(file.Mode, file.Wheels);

    /// <summary>The files of one name under CONF: the shallowest first, and of those the newest version.</summary>
    private static string[] Versions(Calibration calibration, string name) =>
        [
            .. calibration
                .ConfigurationsNamed(name)
                .OrderBy(path => path.Count(c => c == Path.DirectorySeparatorChar))
                .ThenByDescending(Version)
                .ThenBy(path => path, StringComparer.Ordinal),
        ];

    /// <summary>A configuration's version number: 8.5 for a file in a folder named V8.5.</summary>
    private static double Version(string path) =>
        double.TryParse(
            Path.GetFileName(Path.GetDirectoryName(path))?.TrimStart('V'),
            CultureInfo.InvariantCulture,
            out var version
        )
            ? version
            : 0;
}
