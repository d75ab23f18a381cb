using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Pipeline;

namespace Grizli.Functional.Tests.Blends;

/// <summary>
/// A field at two angles with every effect of the simulator, after <c>grizli run --to model</c>. Along its diagonal lie
/// a star, four pairs of galaxies 0.3″ apart, a galaxy with a gradient of [O III]/Hβ, and a point source in a host.
/// </summary>
public sealed class BlendedField : IDisposable
{
    public const int Pairs = 4;
    public const double NearZ = 1.35,
        FarZ = 1.85,
        LineFlux = 4e-16;

    private const double Spacing = 3.6;

    private readonly (double Ra, double Dec) offset;

    public BlendedField()
    {
        var options = new SimulationOptions
        {
            Camera = Camera.Ideal with { Rows = 560, Columns = 560 },
            Centre = (150, 2),
            Effects = SimulatedEffects.All,
            Visits =
            [
                .. ((double[])[0, 90]).Select(angle => new SimulatedVisit
                {
                    Angle = angle,
                    Dithers = SimulatedVisit.Pattern(3),
                }),
            ],
            Threads = 1,
        };
        new FieldSimulator(Scene(), options).Write(Folder);
        FieldPipeline.Run(
            Folder,
            new()
            {
                Calibration = Calibration,
                To = RunStage.Model,
                Figures = false,
                Threads = 1,
            }
        );
        Group = ExtractStage.Open([Path.Combine(Folder, "Prep")], Calibration, new() { Threads = 1 });

        // No reference star corrects the error of the pointing.
        var (ra, dec) = Place(Pairs + 1);
        var found = Group.FindSource(ra, dec)!.Value;
        offset = (found.Ra - ra, found.Dec - dec);
    }

    public static Calibration Calibration { get; } = new(Runs.TinyField.CalibrationFolder);

    public Scratch Scratch { get; } = new();

    public string Folder => Path.Combine(Scratch.Root, "blended");

    public GroupFLT Group { get; }

    public MultiBeam Gradient => Source(Pairs);

    public MultiBeam PointAndHost => Source(Pairs + 1);

    /// <summary>The share of some galaxies' light that lies in their segment, which is all that a fit sees.</summary>
    public static double InSegment(MultiBeam source, params double[] magnitudes)
    {
        var beam = source.Beams[0].Inner;
        var pivot = beam.DirectImage.Photplam.Value;
        return beam.Disperser.Stamp.Total
            * pivot
            * pivot
            / Core.AbSystem.LightSpeed
            / magnitudes.Sum(mag => Math.Pow(10, -0.4 * (mag + 48.6)));
    }

    /// <summary>Writes the part of the run's mosaic around a star.</summary>
    public string StarImage()
    {
        const int Half = 15;
        var star = Group.FindSource(Place(-1).Ra + offset.Ra, Place(-1).Dec + offset.Dec)!.Value;
        using var mosaic = FitsFile.Open(
            Directory.GetFiles(Path.Combine(Folder, "Prep"), "blended-ir_drz_sci.fits")[0]
        );
        var wcs = Wcs.FromHeader(mosaic[0].Header);
        var (x, y) = wcs.SkyToPixel(star.Ra, star.Dec);
        var pixels = mosaic[0]
            .ReadWindow<float>((int)Math.Round(y) - Half, (int)Math.Round(x) - Half, (2 * Half) + 1, (2 * Half) + 1);
        FitsFile.Write(
            Scratch["psf.fits"],
            [Hdu.Image(pixels, [(2 * Half) + 1, (2 * Half) + 1], new([new("PSCALE", wcs.PixelScale)]))]
        );
        return Scratch["psf.fits"];
    }

    /// <summary>The beams of the segment at a place on the diagonal.</summary>
    public MultiBeam Source(int place) =>
        Group.Extract(Group.FindSource(Place(place).Ra + offset.Ra, Place(place).Dec + offset.Dec)!.Value.Id)!;

    /// <summary>Where the two galaxies of a pair lie in the run's mosaic.</summary>
    public (double Ra, double Dec)[] Positions(int pair) =>
        Array.ConvertAll(PairAt(pair), at => (at.Ra + offset.Ra, at.Dec + offset.Dec));

    /// <summary>Writes a map around a position, from a function of the arcseconds east and north of it.</summary>
    public string Map(
        string name,
        (double Ra, double Dec) centre,
        Func<double, double, float> value,
        double scale = 0.05
    )
    {
        const int Side = 161;
        var cells = new float[Side * Side];
        for (var cell = 0; cell < cells.Length; cell++)
        {
            cells[cell] = value(scale * ((Side / 2) - (cell % Side)), scale * ((cell / Side) - (Side / 2)));
        }

        FitsFile.Write(
            Scratch[name],
            [Hdu.Image(cells, [Side, Side], Wcs.NorthUp(centre.Ra, centre.Dec, scale, Side, Side).ToHeader())]
        );
        return Scratch[name];
    }

    public void Dispose() => Scratch.Dispose();

    private static (double Ra, double Dec) Place(int place, double east = 0, double north = 0) =>
        (150 + ((((place - 2.5) * Spacing) + east) / 3600), 2 + ((((place - 2.5) * Spacing) + north) / 3600));

    private static (double Ra, double Dec)[] PairAt(int pair)
    {
        var (east, north) = Math.SinCos(pair * Math.PI / Pairs);
        return [Place(pair, 0.15 * east, 0.15 * north), Place(pair, -0.15 * east, -0.15 * north)];
    }

    private static IEnumerable<SimulatedSource> Scene()
    {
        var id = 0;
        SimulatedSource Galaxy(
            (double Ra, double Dec) at,
            double magnitude,
            double z,
            double radius,
            params (string, double)[] lines
        ) =>
            new(++id, at.Ra, at.Dec)
            {
                Magnitude = magnitude,
                Redshift = z,
                HalfLightRadius = radius,
                SersicIndex = 1,
                Lines = lines.ToDictionary(),
            };
        for (var pair = 0; pair < Pairs; pair++)
        {
            yield return Galaxy(
                PairAt(pair)[0],
                22.5,
                NearZ,
                0.15,
                ("Ha", LineFlux),
                ("NII", 0),
                ("OIII", 3e-16),
                ("Hb", 1e-16)
            );
            yield return Galaxy(PairAt(pair)[1], 23, FarZ, 0.12, ("OIII", LineFlux), ("Hb", 8e-17));
        }

        yield return Galaxy(Place(Pairs), 22.5, 1.9, 0.12, ("OIII", 2e-16), ("Hb", 2e-16));
        yield return Galaxy(Place(Pairs), 21.5, 1.9, 0.55, ("OIII", 2e-15), ("Hb", 3.5e-16));
        yield return Galaxy(Place(Pairs + 1), 22, 1.3, 0.1, ("OIII", LineFlux), ("Ha", 0)) with
        {
            IsStar = true,
        };
        yield return Galaxy(Place(Pairs + 1), 21.5, 1.3, 0.45, ("Ha", 2 * LineFlux), ("NII", 0), ("OIII", 0));
        yield return new(++id, Place(-1).Ra, Place(-1).Dec) { IsStar = true, Magnitude = 19.5 };
    }
}
