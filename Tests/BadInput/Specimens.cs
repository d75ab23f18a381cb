using System.Buffers.Binary;
using System.Text;
using Grizli.Functional.Formats;
using Grizli.Functional.Tests.Fits;
using Grizli.Functional.Tests.Instruments;

namespace Grizli.Functional.Tests.BadInput;

/// <summary>Small sound files of the formats that we read but do not write.</summary>
internal static class Specimens
{
    public const string Axe = """
        INSTRUMENT WFC3
        CAMERA UVIS
        XOFF 2.5
        FWCPOS_REF 354.2
        BEAMA -10 50 ; the first order
        MMAG_EXTRACT_A 30
        DYDX_A_0 1.5 1e-4 -2e-4
        DYDX_A_1 0.01
        DYDX_A_2 1e-6
        XOFF_A 0.0
        YOFF_A 0.0
        DLDP_A_0 9000 0.1 0.02
        DLDP_A_1 45
        SENSITIVITY_A curve.txt

        """;

    public const string Grismconf = """
        NAXIS 2048 2048
        BEAM_+1
        DISPX_+1_0 100
        DISPX_+1_1 -200
        DISPY_+1_0 5 0.01 0
        DISPY_+1_1 1.5
        DISPL_+1_0 3.9
        DISPL_+1_1 1.0
        DISPL_+1_2 0.01
        SENSITIVITY_+1 curve.txt

        """;

    public const string Apertures = """
        APERTURE 12
          BEAM A
             REFPIXEL12A 30.5 20.25
             CORNERS12A 20 15 80 15 80 26 20 26
             CURVE12A 1 0.000e+00 1.000e-02
             WIDTH12A 4.000
             ORIENT12A -90.000
             SLITGEOM12A 2.00 -90.00 1.50 1.50
             IGNORE12A 0
          BEAM END
        APERTURE END

        """;

    public const string SExtractor = """
        #   1 NUMBER     Running object number
        #   2 FLUX_APER  Flux vector  [count]
        #   4 X_WORLD    Position     [deg]
          1  10.5  12.25  53.1
          2  -3e2  99.0   53.2

        """;

    public const string Parameters = """
        filters: [F140W, G141]
        visit_prep_args:
          reference_catalogs: [gaia]
          align_mag_limits: &limits [14, 24, 0.05]
          sky_iter: 10
          imaging_bkg_params: {bh: 256, pixel_scale: 0.1}
        grism_prep_args: {refine_method: joint, refine_niter: 3}
        extract_args:
          ids: [1, 2]
          run_fit: true
        fit_args:
          zr: [0.5, 2]
          pline: {size: 8, kernel: point}

        """;

    public const string Semicolons = "id;name;flux [uJy]\r\n1;\"a;b\";1,5\r\n2;;2,25\r\n3;c;\r\n";

    public static string Votable(string data) =>
        $"""
            <?xml version="1.0"?>
            <VOTABLE xmlns="http://www.ivoa.net/xml/VOTable/v1.3"><RESOURCE>
            <INFO name="QUERY_STATUS" value="OK">Fine</INFO>
            <TABLE name="stars">
            <PARAM name="epoch" datatype="double" value="2016.0"/>
            <FIELD name="id" datatype="int"><DESCRIPTION>A number</DESCRIPTION><VALUES null="-1"/></FIELD>
            <FIELD name="flux" datatype="float" arraysize="2" unit="uJy"/>
            <FIELD name="name" datatype="char" arraysize="*"/>
            <FIELD name="bands" datatype="char" arraysize="2x2"/>
            <FIELD name="bits" datatype="bit" arraysize="3"/>
            <DATA>{data}</DATA>
            </TABLE></RESOURCE></VOTABLE>
            """;

    public static string Rows =>
        "<TABLEDATA>\n<TR><TD>1</TD><TD>1.5 2</TD><TD>a</TD><TD>JHKL</TD><TD>101</TD></TR>\n<TR><TD>-1</TD><TD/><TD/><TD/><TD/></TR>\n</TABLEDATA>";

    /// <summary>A row of <see cref="Votable"/> in BINARY2.</summary>
    public static byte[] BinaryRow => [0, 0, 0, 0, 7, 63, 192, 0, 0, 64, 0, 0, 0, 0, 0, 0, 2, .. "abJHKL"u8, 160];

    public static byte[] Binary(byte[] rows) =>
        Encoding.UTF8.GetBytes(
            Votable($"<BINARY2><STREAM encoding=\"base64\">{Convert.ToBase64String(rows)}</STREAM></BINARY2>")
        );

    public static byte[] AsciiTable =>
        [
            .. Raw.Empty,
            .. Raw.Header(
                "XTENSION='TABLE'",
                "BITPIX=8",
                "NAXIS=2",
                "NAXIS1=12",
                "NAXIS2=2",
                "PCOUNT=0",
                "GCOUNT=1",
                "TFIELDS=3",
                "TFORM1='I3'",
                "TBCOL1=1",
                "TNULL1='-1'",
                "TFORM2='F6.2'",
                "TBCOL2=4",
                "TSCAL2=2",
                "TFORM3='A3'",
                "TBCOL3=10"
            ),
            .. Encoding.ASCII.GetBytes(" 12  1.50abc -1-20.25 de".PadRight(Raw.Block)),
        ];

    /// <summary>Two rows of four dithered reals, in a tile each.</summary>
    public static byte[] Tiles(string method)
    {
        byte[] tile =
            method == "RICE_1"
                ? [0, 0, 0, 9, 0b00010_101, 0b0_11_010_00]
                : Gzipped([0, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 3, 0, 0, 0, 4]);
        var row = new byte[16];
        BinaryPrimitives.WriteInt32BigEndian(row, tile.Length);
        BinaryPrimitives.WriteDoubleBigEndian(row.AsSpan(8), 0.25);
        return
        [
            .. Raw.Empty,
            .. Raw.Header(
                "XTENSION='BINTABLE'",
                "BITPIX=8",
                "NAXIS=2",
                "NAXIS1=16",
                "NAXIS2=2",
                $"PCOUNT={tile.Length}",
                "GCOUNT=1",
                "TFIELDS=2",
                "THEAP=32",
                "TTYPE1='COMPRESSED_DATA'",
                "TFORM1='1PB'",
                "TTYPE2='ZSCALE'",
                "TFORM2='1D'",
                "ZIMAGE=T",
                $"ZCMPTYPE='{method}'",
                "ZBITPIX=-32",
                "ZNAXIS=2",
                "ZNAXIS1=4",
                "ZNAXIS2=2",
                "ZTILE1=4",
                "ZTILE2=1",
                "ZNAME1='BLOCKSIZE'",
                "ZVAL1=32",
                "ZNAME2='BYTEPIX'",
                "ZVAL2=4",
                "ZQUANTIZ='SUBTRACTIVE_DITHER_1'",
                "ZDITHER0=5",
                "ZZERO=1.5",
                "ZBLANK=-2147483647"
            ),
            .. row,
            .. row,
            .. tile,
            .. new byte[Raw.Block - 32 - tile.Length],
        ];
    }

    public static void Specwcs(string path)
    {
        var file = new Asdf();
        file.Write(
            path,
            $$$"""
            meta: {reftype: specwcs, instrument: {name: NIRCAM, module: A, filter: F444W, pupil: GRISMC}}
            orders: &first [1]
            again: *first
            dispx: [[{{{file.Polynomial([2, 2], 3, 0.1, 0.001, 0)}}}]]
            dispy: [{{{file.Polynomial([2], 0, 200)}}}]
            displ: [!transform/polynomial-1.2.0 {coefficients: !core/ndarray-1.0.0 {data: [4, 1]}, domain: [-1, 1], window: [-1, 1]}]
            """
        );
    }

    public static void Distortion(string path)
    {
        var file = new Asdf();
        file.Write(
            path,
            "model: "
                + Asdf.Chain(
                    "compose",
                    Asdf.Chain("concatenate", Asdf.Shift(-10.5), "!transform/identity-1.2.0 {n_dims: 1}"),
                    "!transform/remap_axes-1.3.0 {mapping: [0, 1, 0, 1], n_inputs: 2}",
                    Asdf.Chain(
                        "concatenate",
                        file.Polynomial([2, 2], 0, 1, 2, 0),
                        file.Polynomial([2, 2], 0, 3, 1, 0)
                            .Replace("shape:", "offset: 0, strides: [8, 16], shape:", StringComparison.Ordinal)
                    ),
                    "!transform/affine-1.3.0 {matrix: [[1, 0], [0, 1]], translation: [2, 3]}",
                    "!transform/rotate2d-1.3.0 {angle: 30}"
                )
        );
    }

    public static byte[] Gzipped(byte[] plain)
    {
        using var packed = new MemoryStream();
        Gzip.Compress(packed, stream => stream.Write(plain));
        return packed.ToArray();
    }
}
