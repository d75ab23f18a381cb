namespace Grizli.Functional.Formats.Instruments;

/// <summary>The cameras as the command line names them.</summary>
internal static class CameraNames
{
    private static readonly (CameraKind Camera, string Name, string Others)[] Known =
    [
        (CameraKind.Wfc3Ir, "wfc3-ir", "wfc3 ir g102 g141"),
        (CameraKind.Wfc3Uvis, "wfc3-uvis", "uvis g280"),
        (CameraKind.AcsWfc, "acs", "acswfc g800l"),
        (CameraKind.Niriss, "niriss", "nirisswfss nirissimage gr150c gr150r"),
        (CameraKind.Nircam, "nircam", "nircamgrism nircamimage grismr grismc"),
        (CameraKind.Roman, "roman", "wfi romanwfi"),
    ];

    public static CameraKind[] All => Array.ConvertAll(Known, row => row.Camera);

    public static string Listed => string.Join(", ", Known.Select(row => row.Name));

    public static string? Of(CameraKind camera) => Array.Find(Known, row => row.Camera == camera).Name;

    /// <summary>In any case and with any punctuation, as in <c>WFC3/IR</c>. A grism stands for its camera.</summary>
    public static CameraKind Parse(string name) =>
        Array.Find(Known, row => Bare(row.Name) == Bare(name) || row.Others.Split(' ').Contains(Bare(name)))
            is { Name: not null } found
            ? found.Camera
            : throw new ArgumentException($"there is no instrument '{name}', only {Listed}");

    private static string Bare(string name) => string.Concat(name.Where(char.IsAsciiLetterOrDigit)).ToLowerInvariant();
}
