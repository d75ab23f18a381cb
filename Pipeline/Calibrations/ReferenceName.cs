using Grizli.Functional.Pipeline.Web;

namespace Grizli.Functional.Pipeline.Calibrations;

/// <summary>An observatory's reference file, as a header or CRDS names it.</summary>
/// <param name="Folder"><c>iref</c>, <c>jref</c>, or for JWST <c>CONF/crds</c>.</param>
/// <param name="Name">The file's own name.</param>
internal sealed record ReferenceName(string Folder, string Name)
{
    private const string Crds = "CONF/crds";

    public bool IsJwst => Folder == Crds;

    /// <summary>The file's path within the calibration folder.</summary>
    public string Inner => $"{Folder}/{Name}";

    public static ReferenceName Hubble(string folder, string name) => new(folder, name);

    /// <summary>
    /// Parses a name such as <c>iref$x.fits</c>, <c>crds://jwst_x.fits</c> or <c>jwst_x.asdf</c>. Null for any other
    /// text, such as N/A or a path.
    /// </summary>
    public static ReferenceName? Parse(string? text) =>
        text?.Trim().Replace("crds://", "", StringComparison.Ordinal).Split('$') switch
        {
            [var folder and ("iref" or "jref"), var name] when ContentChecks.IsPlainName(name) => new(folder, name),
            [var name] when name.StartsWith("jwst_", StringComparison.Ordinal) && ContentChecks.IsPlainName(name) =>
                new(Crds, name),
            _ => null,
        };

    public Uri Address(ArchiveOptions options) =>
        options.At(
            IsJwst ? Service.JwstCrds : Service.HstCrds,
            $"unchecked_get/references/{(IsJwst ? "jwst" : "hst")}/{Endpoint.Escape(Name)}"
        );

    /// <summary>
    /// The file's possible paths: in the calibration folder, then in <c>$iref</c>, <c>$jref</c> or the CRDS cache.
    /// </summary>
    public IEnumerable<string> Places(Calibration calibration) =>
        new[] { Path.Combine(calibration.Root, Folder), IsJwst ? null : Calibration.Variable(Folder) }
            .OfType<string>()
            .Concat(IsJwst ? calibration.CrdsFolders(Name.Split('_')[1]) : [])
            .Select(folder => Path.Combine(folder, Name));

    /// <summary>The name as a FITS header writes it.</summary>
    public override string ToString() => IsJwst ? $"crds://{Name}" : $"{Folder}${Name}";
}
