using System.CommandLine;

namespace Grizli.Functional.Cli;

/// <summary>The options of <c>grizli extract</c> that give the shape of a source at a position.</summary>
internal sealed class ForcedFlags
{
    private readonly Option<bool> point = CommonOptions.Flag(
        "--point-source",
        "Extract a point source at each position of --at, whether or not the catalogue has a source there"
    );
    private readonly Option<double?> gaussian = CommonOptions.Number(
        "--gaussian",
        "The same for a Gaussian source with this FWHM in arcseconds, before the PSF blurs it"
    );
    private readonly Option<double[]> sersic = CommonOptions.Pair(
        "--sersic",
        "RE N",
        "The same for a Sérsic profile with this half-light radius in arcseconds, and this index"
    );
    private readonly Option<double?> axisRatio = CommonOptions.Number(
        "--axis-ratio",
        "Such a shape's minor axis over its major",
        1
    );
    private readonly Option<double?> angle = CommonOptions.Number(
        "--pa",
        "Its major axis's position angle, in degrees east of north",
        0
    );
    private readonly Option<double?> psf = CommonOptions.Number(
        "--psf-fwhm",
        "The width of the PSF's core, in arcseconds [default: the camera's PSF that fits best]"
    );
    private readonly Option<bool> inDirect = CommonOptions.Flag(
        "--in-direct",
        "The direct image shows the source, so take it out of its host's thumbnail"
    );
    private readonly Option<bool> noHost = CommonOptions.Flag(
        "--no-host",
        "The catalogued source at the position is the source itself, and no contamination"
    );

    public Option[] All => [point, gaussian, sersic, axisRatio, angle, psf, inDirect, noHost];

    /// <summary>Null if the call gives no shape.</summary>
    public ForcedOptions? Read(ParseResult call)
    {
        string[] Given(params Option[] options) =>
            [.. options.Where(option => call.GetResult(option) is { Implicit: false }).Select(option => option.Name)];
        var shapes = Given(point, gaussian, sersic);
        if (shapes.Length > 1)
        {
            throw new ArgumentException($"{shapes[0]} and {shapes[1]} each give the source's shape; choose one");
        }

        if (shapes is [] && Given(All) is [var stray, ..])
        {
            throw new ArgumentException($"{stray} needs --point-source, --gaussian or --sersic");
        }

        if (call.GetValue(point) && Given(axisRatio, angle) is [var ofShape, ..])
        {
            throw new ArgumentException($"{ofShape} needs --gaussian or --sersic");
        }

        var (radius, index) = call.GetValue(gaussian) is { } fwhm ? (fwhm / 2, 0.5) : call.GetPair(sersic) ?? (0, 1);
        if (Given(gaussian, sersic) is [var sized] && radius <= 0)
        {
            throw new ArgumentException($"{sized} needs a size above zero");
        }

        return shapes is []
            ? null
            : new()
            {
                HalfLightRadius = radius,
                SersicIndex = index,
                AxisRatio = call.GetValue(axisRatio) ?? 1,
                Angle = call.GetValue(angle) ?? 0,
                PsfFwhm = call.GetValue(psf),
                IsInDirectImage = call.GetValue(inDirect),
                HasNoHost = call.GetValue(noHost),
            };
    }
}
