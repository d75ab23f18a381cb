namespace Grizli.Functional;

/// <summary>Where an <see cref="AxeReduction"/> finds and leaves its files. A folder that is not set is the current one.</summary>
public sealed record AxeFolders
{
    /// <summary>Images and object lists, which are also sought beside the image list.</summary>
    public string? Images { get; init; }

    /// <summary>Configurations, the files that they name, and master skies.</summary>
    public string? Configurations { get; init; }

    /// <summary>Aperture files, PETs and DPPs.</summary>
    public string? Output { get; init; }

    /// <summary>Drizzled spectra. <see cref="Output"/> unless set.</summary>
    public string? Drizzled { get; init; }

    /// <summary>Supplies from its <c>CONF</c> what <see cref="Configurations"/> lacks.</summary>
    public Calibration? Calibration { get; init; }

    /// <summary>
    /// From <c>AXE_IMAGE_PATH</c>, <c>AXE_CONFIG_PATH</c>, <c>AXE_OUTPUT_PATH</c> (or else <c>AXE_OUTPUT_ROOT</c>),
    /// <c>AXE_DRIZZLE_PATH</c> and <c>GRIZLI</c>.
    /// </summary>
    public static AxeFolders FromEnvironment()
    {
        static string? Folder(string name) =>
            Environment.GetEnvironmentVariable($"AXE_{name}") is { Length: > 0 } value ? value : null;
        return new()
        {
            Images = Folder("IMAGE_PATH"),
            Configurations = Folder("CONFIG_PATH"),
            Output = Folder("OUTPUT_PATH") ?? Folder("OUTPUT_ROOT"),
            Drizzled = Folder("DRIZZLE_PATH"),
            Calibration = Calibration.FromEnvironment(),
        };
    }

    /// <summary>The first folder's file of this name, gzipped or not.</summary>
    internal static string? Find(string name, params string?[] folders) =>
        folders
            .OfType<string>()
            .Select(folder => Path.Combine(folder, name))
            .SelectMany(path => new[] { path, path + ".gz" })
            .FirstOrDefault(File.Exists);

    internal string? FindConfiguration(string name) =>
        Find(name, Configurations, "", Calibration is null ? null : Path.Combine(Calibration.Root, "CONF"));

    /// <summary>A configuration or a master sky; for a missing one, the place that its message should name.</summary>
    internal string Configuration(string name) => FindConfiguration(name) ?? Path.Combine(Configurations ?? "", name);
}
