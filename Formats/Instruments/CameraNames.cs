namespace Grizli.Functional.Formats.Instruments;

/// <summary>The cameras as the command line names them.</summary>
internal static class CameraNames
{
    private static readonly (Camera Camera, string Name, string Others)[] Known =
    [
        (Camera.Wfc3Ir, "wfc3-ir", "wfc3 ir g102 g141"),
        (Camera.Wfc3Uvis, "wfc3-uvis", "uvis g280"),
        (Camera.AcsWfc, "acs", "acswfc g800l"),
        (Camera.Niriss, "niriss", "nirisswfss nirissimage gr150c gr150r"),
        (Camera.Nircam, "nircam", "nircamgrism nircamimage grismr grismc"),
        (Camera.Roman, "roman", "wfi romanwfi"),
    ];

    public static Camera[] All => Array.ConvertAll(Known, row => row.Camera);

    public static string Listed => string.Join(", ", Known.Select(row => row.Name));

    public static string? Of(Camera camera) => Array.Find(Known, row => row.Camera == camera).Name;

    /// <summary>In any case and with any punctuation, as in <c>WFC3/IR</c>. A grism stands for its camera.</summary>
    public static Camera Parse(string name) =>
        Array.Find(Known, row => Bare(row.Name) == Bare(name) || row.Others.Split(' ').Contains(Bare(name))) is { Name: not null } found
            ? found.Camera
            : throw new ArgumentException($"there is no instrument '{name}', only {Listed}");

    private static string Bare(string name) => string.Concat(name.Where(char.IsAsciiLetterOrDigit)).ToLowerInvariant();
}
