namespace Grizli.Functional.Formats.Instruments;

/// <summary>The cameras as the command line names them.</summary>
internal static class CameraNames
{
    public static CameraKind[] All => Array.ConvertAll(InstrumentTable.All, spec => spec.Kind);

    public static string Listed => string.Join(", ", InstrumentTable.All.Select(spec => spec.Name));

    public static string? Of(CameraKind camera) => InstrumentTable.Of(camera)?.Name;

    /// <summary>
    /// Parses a camera's name, in any case and with any punctuation, as in <c>WFC3/IR</c>. A grism stands for its
    /// camera.
    /// </summary>
    public static CameraKind Parse(string name)
    {
        var found = Array.Find(InstrumentTable.All, spec => NamesOf(spec).Select(Bare).Contains(Bare(name)));
        if (found is null)
        {
            throw new ArgumentException($"there is no instrument '{name}', only {Listed}");
        }

        return found.Kind;
    }

    private static string[] NamesOf(InstrumentSpec spec) =>
        [
            spec.Name,
            .. spec.Aliases,
            .. spec.MastNames,
            .. spec.Grisms.Where(grism => !grism.HasGenericName).Select(grism => grism.Name),
        ];

    private static string Bare(string name) => string.Concat(name.Where(char.IsAsciiLetterOrDigit)).ToLowerInvariant();
}
