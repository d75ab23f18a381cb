namespace Grizli.Functional;

/// <summary>Where an <see cref="AxeReduction"/> finds and leaves its files. A folder that is not set is the current one.</summary>
public sealed record AxeFolders
{
    /// <summary>The folder of images and object lists, which are also sought beside the image list.</summary>
    public string? Images { get; init; }

    /// <summary>The folder of configurations, the files that they name, and master skies.</summary>
    public string? Configurations { get; init; }

    /// <summary>The folder of aperture files, PETs and DPPs.</summary>
    public string? Output { get; init; }

    /// <summary>The folder of drizzled spectra. <see cref="Output"/> unless set.</summary>
    public string? Drizzled { get; init; }

    /// <summary>
    /// The calibration whose <c>CONF</c> folder supplies any file that <see cref="Configurations"/> lacks.
    /// </summary>
    public Calibration? Calibration { get; init; }

    /// <summary>
    /// Reads the folders from <c>AXE_IMAGE_PATH</c>, <c>AXE_CONFIG_PATH</c>, <c>AXE_OUTPUT_PATH</c> (or else
    /// <c>AXE_OUTPUT_ROOT</c>), <c>AXE_DRIZZLE_PATH</c> and <c>GRIZLI</c>.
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

    /// <summary>The path of this file, gzipped or not, in the first folder that has it; null if none has.</summary>
    internal static string? Find(string name, params string?[] folders) =>
        folders
            .OfType<string>()
            .Select(folder => Path.Combine(folder, name))
            .SelectMany(path => new[] { path, path + ".gz" })
            .FirstOrDefault(File.Exists);

    internal string? FindConfiguration(string name) =>
        Find(name, Configurations, "", Calibration is null ? null : Path.Combine(Calibration.Root, "CONF"));

    /// <summary>
    /// The path of a configuration or master sky; for a missing one, the path that the error should name.
    /// </summary>
    internal string Configuration(string name) => FindConfiguration(name) ?? Path.Combine(Configurations ?? "", name);
}
