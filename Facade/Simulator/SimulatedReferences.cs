using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Tables;
using static System.FormattableString;

namespace Grizli.Functional;

/// <summary>A reference file of simulated <c>rate</c> files: its CRDS type, its name, and how to write it to a path.</summary>
internal sealed record SimulatedReference(string Type, string Name, Action<string> Write);

/// <summary>The reference files of one simulated JWST exposure, in the forms of CRDS's.</summary>
internal sealed class SimulatedReferences(SimulatedDither dither, bool isGrism)
{
    /// <summary>The name of the table in which <c>grizli fetch</c> keeps CRDS's choices.</summary>
    public const string ChoicesName = "crds.ecsv";

    /// <summary>The files that calibrate the exposure.</summary>
    public SimulatedReference[] Chosen =>
        [
            new("distortion", Name("distortion", "asdf", null), WriteDistortion),
            Flat(Camera.Aperture!.HasUnitGrismFlat ? null : Grism),
            isGrism ? Fits("bkg", Grism, Background) : Fits("photom", null, Photom),
        ];

    /// <summary>Those files, and the flat that CRDS has for the exposure's own wheels.</summary>
    public SimulatedReference[] All => [.. Chosen, Flat(Grism)];

    private string Exposure => dither.Name(isGrism);

    private Camera Camera => dither.Options.Camera;

    private string? Grism => isGrism ? dither.Grism.Name : null;

    /// <summary>Writes the table of each exposure's files, so that <c>grizli run</c> needs no fetch.</summary>
    public static void WriteChoices(string path, IEnumerable<SimulatedReferences> exposures)
    {
        var rows = exposures.SelectMany(own => own.Chosen.Select(file => (own.Exposure, File: file))).ToArray();
        TableFile.Write(
            path,
            new([
                Column.Of("exposure", [.. rows.Select(row => row.Exposure)]),
                Column.Of("type", [.. rows.Select(row => row.File.Type)]),
                Column.Of("file", [.. rows.Select(row => row.File.Name)]),
                Column.Of("context", [.. rows.Select(_ => "simulated")]),
            ]),
            new() { Overwrite = true }
        );
    }

    private static FitsHeader Extension(string name) => new([new("EXTNAME", name)]);

    /// <summary>SCI, ERR and DQ, and the table that names DQ's bits.</summary>
    private static Hdu[] Planes(Grid<float> science, Grid<bool> isUnreliable)
    {
        const uint Unreliable = (uint)(JwstQuality.DoNotUse | JwstQuality.UnreliableFlat);
        int[] shape = [science.Rows, science.Columns];
        Table bits = new([
            Column.Of("BIT", [0, 25]),
            Column.Of("VALUE", [(int)JwstQuality.DoNotUse, (int)JwstQuality.UnreliableFlat]),
            Column.Of("NAME", ["DO_NOT_USE", "UNRELIABLE_FLAT"]),
        ]);
        return
        [
            science.ToHdu(Extension("SCI")),
            Hdu.Image(new float[science.Cells.Length], shape, Extension("ERR")),
            Hdu.Image(Array.ConvertAll(isUnreliable.Cells, isBad => isBad ? Unreliable : 0), shape, Extension("DQ")),
            Hdu.FromTable(bits, Extension("DQ_DEF")),
        ];
    }

    /// <summary>A name that CRDS could give, but never has: the root and the mode stand in place of its number.</summary>
    private string Name(string type, string ending, string? grism)
    {
        var mode = $"{dither.Options.Root}-{Camera.Detector}-{dither.Band.Name}-{grism ?? "clear"}";
        return $"jwst_{Camera.Instrument}_{type}_{mode}.{ending}".ToLowerInvariant();
    }

    private SimulatedReference Fits(string type, string? grism, Func<Hdu[]> extensions)
    {
        FitsHeader primary = new([
            ProductFolder.Signature,
            new("REFTYPE", type.ToUpperInvariant()),
            new("PEDIGREE", "SIMULATION"),
            new("INSTRUME", Camera.Instrument),
            .. Camera.Cards,
            .. Camera.Wheels(dither.Band.Name, grism),
            new("PIXAR_SR", Camera.PixelSteradians),
            new("PIXAR_A2", Camera.PixelScale * Camera.PixelScale),
        ]);
        return new(type, Name(type, "fits", grism), path =>
            FitsFile.Write(path, [Hdu.Primary(primary), .. extensions()], overwrite: true)
        );
    }

    private SimulatedReference Flat(string? grism) => Fits("flat", grism, () =>
        {
            var isUnit = grism is not null && Camera.Aperture!.HasUnitGrismFlat;
            var flat = isUnit
                ? Illumination.exactFlat(Illumination.even(WindowModule.ofSize(Camera.Rows, Camera.Columns)))
                : new ChipFlaws(dither, 0, isGrism).Flat;
            return Planes(flat.Reference, flat.IsUnreliable);
        });

    /// <summary>The sky through the grism. As in CRDS, it contains the flat.</summary>
    private Hdu[] Background()
    {
        var flaws = new ChipFlaws(dither, 0, isGrism);
        var flat = flaws.Flat;
        return Planes(Illumination.multiply(flaws.KnownSky, flat.Reference), flat.IsUnreliable);
    }

    private Hdu[] Photom()
    {
        var wheels = new FitsHeader(Camera.Wheels(dither.Band.Name, null));
        Table table = new([
            Column.Of("filter", [wheels.GetString("FILTER")!]),
            Column.Of("pupil", [wheels.GetString("PUPIL")!]),
            Column.Of("photmjsr", [dither.Photmjsr]),
            Column.Of("uncertainty", [0.0]),
        ]);
        return [Hdu.FromTable(table, Extension("PHOTOM"))];
    }

    /// <summary>Writes the camera's distortion as two polynomials from pixels to V2 and V3.</summary>
    private void WriteDistortion(string path)
    {
        var (sip, middle) = (Camera.Distortion, dither.Chips[0].Wcs.Terms.ReferencePixel);
        var wheels = new FitsHeader(Camera.Wheels(dither.Band.Name, null));
        string Polynomial(Grid<double> terms, double origin, double scale, (int, int) linear)
        {
            double Term(int i, int j) => (i, j) == (0, 0) ? origin : scale * (terms[i, j] + ((i, j) == linear ? 1 : 0));
            var powers = Enumerable.Range(0, terms.Rows).ToArray();
            var rows = powers.Select(i => $"[{string.Join(", ", powers.Select(j => Invariant($"{Term(i, j):e16}")))}]");
            return $"!transform/polynomial-1.2.0 {{coefficients: !core/ndarray-1.0.0 {{data: [{string.Join(", ", rows)}]}}}}";
        }

        var text = Invariant(
            $$"""
            #ASDF 1.0.0
            #ASDF_STANDARD 1.5.0
            %YAML 1.1
            %TAG ! tag:stsci.edu:asdf/
            --- !core/asdf-1.1.0
            meta:
              instrument:
                name: {{Camera.Instrument}}
                detector: {{Camera.Detector}}
                filter: {{wheels.GetString("FILTER")}}
                pupil: {{wheels.GetString("PUPIL")}}
              pedigree: SIMULATION
              reftype: distortion
            model: !transform/compose-1.2.0
              forward:
              - !transform/concatenate-1.2.0
                forward:
                - !transform/shift-1.2.0 {offset: {{-middle.X}}}
                - !transform/shift-1.2.0 {offset: {{-middle.Y}}}
              - !transform/remap_axes-1.3.0 {mapping: [0, 1, 0, 1]}
              - !transform/concatenate-1.2.0
                forward:
                - {{Polynomial(sip.A, Camera.Aperture!.V2, -Camera.PixelScale, (1, 0))}}
                - {{Polynomial(sip.B, Camera.Aperture.V3, Camera.PixelScale, (0, 1))}}
            ...

            """
        );
        TextFile.Write(path, writer => writer.Write(text), overwrite: true);
    }
}
