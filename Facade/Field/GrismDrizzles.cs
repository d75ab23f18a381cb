using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Sky;

namespace Grizli.Functional;

/// <summary>Grism exposures drizzled to one grid, in count rates. A pixel without weight is zero.</summary>
public sealed class DrizzledGrism
{
    private readonly GrismMosaic inner;
    private readonly FieldExposure[] members;

    internal DrizzledGrism(GrismMosaic inner, FieldExposure[] members) => (this.inner, this.members) = (inner, members);

    /// <summary>The WCS of the output grid.</summary>
    public Wcs Wcs => new(inner.Grid);

    /// <summary>The drizzled data.</summary>
    public Image<float> Science => new(inner.Data);

    /// <summary>The drizzled data minus their model.</summary>
    public Image<float> Clean => new(inner.Residual);

    /// <summary>The sum of the exposures' weights.</summary>
    public Image<float> Weight => new(inner.Weight);

    /// <summary>The band of the first exposure, such as G141.</summary>
    public string Band => members[0].Chip.Identity.Band;

    /// <summary>The position angle of the first exposure's dispersion, in whole degrees.</summary>
    public double Angle => new GrismFLT(members[0]).GetDispersionPA();

    /// <summary>Writes <c>root-g141-74.0_grism_sci.fits</c> and <c>…_clean.fits</c>, and returns their paths.</summary>
    /// <param name="folder">The output folder, which is created if needed.</param>
    /// <param name="root">The prefix of the file names.</param>
    /// <param name="writeContext">Adds <c>…_ctx.fits</c>, in which bit i of plane j is set where exposure 32 j + i has weight.</param>
    /// <param name="overwrite">
    /// Whether to replace files that another program wrote. This library's files are always replaced, and inputs never.
    /// </param>
    public IReadOnlyList<string> Save(
        string folder,
        string root = "grism_model",
        bool writeContext = false,
        bool overwrite = false
    )
    {
        var header = WcsHeader.Write(
            WcsModule.withoutTables(inner.Grid),
            new([
                ProductFolder.Signature,
                new("FILTER", Band),
                new("PA", Angle),
                .. members.Select(
                    (member, i) =>
                        new FitsCard(FormattableString.Invariant($"FLT{i + 1:00000}"), member.Chip.Identity.Name)
                ),
            ])
        );
        int[] shape = [inner.Grid.Rows, inner.Grid.Columns];
        List<(string Kind, Hdu Hdu)> images =
        [
            ("sci", inner.Data.ToHdu(header)),
            ("clean", inner.Residual.ToHdu(header)),
        ];
        if (writeContext)
        {
            images.Add(
                (
                    "ctx",
                    Hdu.Image(
                        inner.Context.SelectMany(plane => plane.Cells).ToArray(),
                        inner.Context.Length == 1 ? shape : [inner.Context.Length, .. shape],
                        header
                    )
                )
            );
        }

        var products = new ProductFolder(folder, overwrite, members.SelectMany(member => member.Inputs).Distinct());
        var paths = images.ConvertAll(image =>
            products.Claim(
                FormattableString.Invariant($"{root}-{Band.ToLowerInvariant()}-{Angle:F1}_grism_{image.Kind}.fits")
            )
        );
        foreach (var (path, image) in paths.Zip(images))
        {
            FitsFile.Write(path, [image.Hdu], overwrite: true);
        }

        return paths;
    }

    /// <summary>The exposures and the size.</summary>
    public override string ToString() =>
        FormattableString.Invariant($"{members.Length} × {Band} at {Angle}°, on {inner.Data}");
}

/// <summary>How whole exposures are drizzled at one wavelength.</summary>
public sealed record FullWavelengthOptions
{
    /// <summary>The drizzle kernel.</summary>
    public DrizzleKernel Kernel { get; init; } = DrizzleKernel.Point;

    /// <summary>The side of a drop, in pixels of the exposure.</summary>
    public double Pixfrac { get; init; } = 1;

    /// <summary>An offset, in pixels, added to the wavelength's position on the trace.</summary>
    public (double X, double Y) Offset { get; init; }

    /// <summary>How strongly pixels lose weight where the model is bright.</summary>
    public double ContaminationFactor { get; init; }
}

public sealed partial class GroupFLT
{
    /// <summary>
    /// The exposures of each band and position angle, drizzled as they lie on the sky, with and without their model.
    /// Each group is drizzled lazily, on enumeration.
    /// </summary>
    /// <param name="scale">Arcseconds per pixel.</param>
    /// <param name="kernel">The drizzle kernel.</param>
    /// <param name="pixfrac">The side of a drop, in pixels of the exposure.</param>
    public IEnumerable<DrizzledGrism> DrizzleGrismModels(
        double scale = 0.1,
        DrizzleKernel kernel = DrizzleKernel.Square,
        double pixfrac = 1
    ) =>
        PositionAngles
            .Values.SelectMany(band => band.Values)
            .Select(places => places.Select(i => Members[i]).ToArray())
            .Select(members => new DrizzledGrism(
                GrismMosaicModule.asSeen(
                    new(kernel.ToCore(), pixfrac, AreaScaling.Nominal),
                    scale,
                    Views(members),
                    Planes(members)
                ),
                members
            ));

    /// <summary>
    /// Moves the light of one wavelength back to where its sources are, in every exposure whose first order shows it.
    /// <see cref="DrizzledGrism.Clean"/> is then an image of the lines at that wavelength, of sources known or not.
    /// </summary>
    /// <param name="wavelength">The observed wavelength, in Å.</param>
    /// <param name="grid">The output WCS, which must include its size, such as a mosaic's.</param>
    /// <param name="options">The drops and the weights.</param>
    public DrizzledGrism DrizzleFullWavelength(double wavelength, Wcs grid, FullWavelengthOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(grid);
        var (rules, members) = (
            options ?? new(),
            Array.FindAll(Members, member => TraceLookup.shows(wavelength, member.Model.View))
        );
        var drops = new DrizzleRules(rules.Kernel.ToCore(), rules.Pixfrac, AreaScaling.Nominal);
        return new(
            GrismMosaicModule.atWavelength(
                drops,
                rules.ContaminationFactor,
                wavelength,
                new(rules.Offset.X, rules.Offset.Y),
                grid.Core,
                Views(members),
                Planes(members)
            ),
            members
        );
    }

    /// <summary>A source's two-dimensional spectra, for each band and position angle; null if it has no beam.</summary>
    /// <param name="id">The source.</param>
    /// <param name="options">The pixels and the weights.</param>
    /// <param name="cutouts">How its beams are cut.</param>
    public StackedSpectra? MakeStack(long id, StackOptions? options = null, CutoutOptions? cutouts = null) =>
        Extract(id, cutouts)?.DrizzleGrismsAndAngles(null, options);

    private static Pointing[] Views(FieldExposure[] members) => Array.ConvertAll(members, member => member.Model.View);

    private static Func<int, (Frame, Grid<float>)> Planes(FieldExposure[] members) =>
        i => (members[i].Pixels.Value, members[i].Image.Value);
}
