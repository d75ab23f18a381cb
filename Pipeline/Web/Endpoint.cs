namespace Grizli.Functional.Pipeline.Web;

/// <summary>A service's default address, and the flag and environment variable that override it.</summary>
internal sealed record Endpoint(Service Service, string Name, string? Usual)
{
    public static IReadOnlyList<Endpoint> All { get; } =
    [
        new(Service.Mast, "mast", "https://mast.stsci.edu"),
        new(Service.HstCrds, "hst-crds", "https://hst-crds.stsci.edu"),
        new(Service.JwstCrds, "jwst-crds", "https://jwst-crds.stsci.edu"),
        new(Service.Persistence, "persistence", "https://archive.stsci.edu/pub/wfc3_persist"),
        new(Service.Tap, "tap", "https://tapvizier.cds.unistra.fr/TAPVizieR/tap"),
        new(Service.Dust, "dust", "https://irsa.ipac.caltech.edu"),
        new(Service.GitHub, "github", "https://raw.githubusercontent.com"),
        new(Service.Psf, "psf", "https://s3.amazonaws.com/grizli-v2/HST_EPSF"),
        new(Service.Zenodo, "zenodo", "https://zenodo.org"),
        new(Service.Mirror, "mirror", null),
    ];

    public string Flag => $"--{Name}-url";

    public string Variable => $"GRIZLI_{Name.Replace('-', '_').ToUpperInvariant()}_URL";

    public static Endpoint Of(Service service) => All.First(endpoint => endpoint.Service == service);

    /// <summary>Parses a service's address. <paramref name="setting"/> names where the text came from.</summary>
    public static Uri Parse(string setting, string text)
    {
        if (
            !Uri.TryCreate(text.Trim(), UriKind.Absolute, out var address)
            || address is not { Scheme: "http" or "https", Query: "", Fragment: "", UserInfo: "" }
        )
        {
            throw new ArgumentException(
                $"{setting} needs an address such as https://host/folder, with no query or password"
            );
        }

        return address;
    }

    /// <summary>Escapes each segment of a path for use in a URL.</summary>
    public static string Escape(string path) => string.Join('/', path.Split('/').Select(Uri.EscapeDataString));
}
