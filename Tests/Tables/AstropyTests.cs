using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Tests.Tables;

/// <summary>Astropy reads what we write, and we read what it writes.</summary>
public sealed class AstropyTests : IDisposable
{
    /// <summary>Prints each column of each file as its name, and its values with "" for the masked ones.</summary>
    private const string Dump = """
        import sys, numpy as np
        from astropy.table import Table
        for path in sys.argv[2:]:
            table = Table.read(path, format=sys.argv[1])
            for column in table.itercols():
                parts = list(column) if column.dtype == object else [column]
                values = [v for part in parts for v in np.ma.array(part).ravel().tolist()]
                print(column.name, *["" if v is None or v != v else v.decode() if isinstance(v, bytes) else v for v in values], sep="|")
        """;

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [TheoryWith(Needs.Astropy)]
    [InlineData("t.fits", "fits", "id ra name flags big aper stamp lines")]
    [InlineData("t.ecsv", "ascii.ecsv", "id ra name star flags big aper stamp lines")]
    [InlineData("t.csv", "ascii.csv", "id ra star flags")]
    [InlineData("t.tsv", "ascii.tab", "flags id ra star")]
    [InlineData("t.txt", "ascii.commented_header", "id ra name star flags")]
    public void Write_AstropyReadsEqualValues(string name, string format, string columns)
    {
        var table = Samples.Everything.Select(columns.Split(' '));
        table.Write(scratch[name]);

        AssertAstropyReads([table], format, scratch[name]);
    }

    [FactWith(Needs.Astropy)]
    public void Write_Ecsv_AstropyReadsUnitsAndMetadata()
    {
        Samples.Everything.Write(scratch["t.ecsv"]);

        var printed = Outside.Python(
            "import sys; from astropy.table import Table; t = Table.read(sys.argv[1]); print(t['ra'].unit, t['stamp'].shape, t['id'].description, dict(t.meta))",
            scratch["t.ecsv"]
        );

        Assert.Equal(
            "deg (3, 2, 3) Gaia's \"source_id\": #1 {'FIELD': 'true', 'EXPTIME': 1e-05, 'COUNT': 3, 'DONE': True, 'comments': ['first: one', 'second']}",
            printed.Trim()
        );
    }

    [FactWith(Needs.Astropy)]
    public void Write_EcsvWithVectorsAndNoRows_AstropyReadsItAndWeKeepTheShape()
    {
        var table = Samples.Everything.Take([]);
        table.Write(scratch["t.ecsv"]);

        AssertAstropyReads([table], "ascii.ecsv", scratch["t.ecsv"]);
        Assert.Equal([2, 3], GTable.Read(scratch["t.ecsv"])["stamp"].CellShape);
    }

    [FactWith(Needs.Astropy)]
    public void Write_ListsOfTextToFits_BecomeJsonWithANotice()
    {
        var notices = new List<string>();

        new GTable([
            Column.OfLists<string>(
                "lines",
                [
                    ["Ha", "OIII"],
                    [],
                ]
            ),
        ]).Write(scratch["t.fits"], new() { Notice = notices.Add });

        AssertAstropyReads([new([Column.Of("lines", ["[\"Ha\",\"OIII\"]", "[]"])])], "fits", scratch["t.fits"]);
        Assert.Contains("JSON", Assert.Single(notices));
    }

    [FactWith(Needs.Astropy | Needs.Shared)]
    public void Read_SExtractorCatalogues_AgreeWithAstropyAndItReadsOurs()
    {
        string[] paths =
        [
            .. new[] { "axe", "detection" }.SelectMany(folder =>
                Directory.GetFiles(Repository.Shared($"data/{folder}"), "*.cat")
            ),
            Repository.Shared("data/formats/ascii/sextractor.dat"),
            Repository.Shared("data/formats/ascii/sextractor2.dat"),
        ];
        var tables = Array.ConvertAll(paths, path => GTable.Read(path));
        tables[^3].Write(scratch["ours.cat"], new() { Format = TableFormat.SExtractor });
        GTable Spread(GTable table)
        {
            table.Write(scratch["spread.txt"], new() { Overwrite = true });
            return GTable.Read(scratch["spread.txt"]);
        }

        Assert.Equal([3], tables[^3]["FLUX_RADIUS"].CellShape);
        Assert.Equal("mag * arcsec**(-2)", tables[^1]["MU_MAX"].Unit);
        AssertAstropyReads(
            [.. tables.Append(tables[^3]).Select(Spread)],
            "ascii.sextractor",
            [.. paths, scratch["ours.cat"]]
        );
    }

    [FactWith(Needs.Astropy)]
    public void Read_WhatAstropyWrites_KeepsMasksVectorsAndUnits()
    {
        Outside.Python(
            """
            import sys, os
            from astropy.table import Table, MaskedColumn as M
            from astropy.io.votable import from_table
            os.chdir(sys.argv[1])
            t = Table([M([3834447128563320321, 5], name="id", mask=[0, 1]), M([1.5, 2.5], name="ra", unit="deg", mask=[1, 0]),
                       M(["é x", "b"], name="name"), M([True, False], name="ok"), M([[[1, 2, 3], [4, 5, 6]]] * 2, name="v", dtype="i2")], meta={"k": {"a": [1, 2]}})
            t.write("plain.ecsv"); t.write("masks.ecsv", serialize_method="data_mask", delimiter=",")
            vo = from_table(t)
            vo.get_first_table().fields[0].values.null = -1
            vo.get_first_table().fields[4].arraysize = "3x2"  # The fastest axis is first, as astropy's own reader has it.
            for form in ("tabledata", "binary2"):
                vo.to_xml(form + ".vot", tabledata_format=form)
            """,
            scratch.Root
        );

        Assert.Equal(4, Directory.GetFiles(scratch.Root).Length);
        Assert.All(Directory.GetFiles(scratch.Root), path =>
        {
            var table = GTable.Read(path);
            Assert.Equal(
                [
                    "id:int64=3834447128563320321|",
                    "ra:double=|2.5",
                    "name:string=é x|b",
                    "ok:boolean=True|False",
                    "v:int16[2,3]=[[1,2,3],[4,5,6]]|[[1,2,3],[4,5,6]]",
                ],
                table.Lines()
            );
            Assert.Equal("deg", table["ra"].Unit);
        });
        Assert.Equal("1\n2", GTable.Read(scratch["masks.ecsv"]).Metadata["k.a"]);
    }

    private static void AssertAstropyReads(GTable[] tables, string format, params string[] paths)
    {
        var lines = Outside.Python(Dump, [format, .. paths]).TrimEnd('\n').Split('\n');
        var columns = tables.SelectMany(table => table.Columns).ToList();
        Assert.Equal(columns.Count, lines.Length);
        foreach (var (column, cells) in columns.Zip(lines.Select(line => line.Split('|'))))
        {
            var theirs = Column.Of(cells[0], cells[1..]);
            Assert.Equal(column.Name, theirs.Name);
            if (column.ElementType == typeof(double))
            {
                Assert.Equal(column.ToDoubles(), theirs.ToDoubles());
            }
            else
            {
                Assert.Equal(column.ToStrings(), theirs.ToStrings());
            }
        }
    }
}
