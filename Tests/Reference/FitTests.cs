using System.Text.Json.Nodes;

namespace Grizli.Functional.Tests.Reference;

public class FitTests
{
    [FactWith(Needs.Shared)]
    public void FitAtZ_AgreesWithPythonGrizli()
    {
        var (beams, reference) = (RealData.Beams(152), Json("ers152/fits-at-z.json"));
        Assert.Equal((int)reference["dof"]!, beams.DegreesOfFreedom);
        Assert.All(reference["fits"]!.AsArray(), expected =>
        {
            var coefficients = expected!["coeffs"]!.AsObject();
            var templates = new[] { RealData.PeerTemplates.Templates!, RealData.PeerTemplates.LineTemplates! }.Single(
                set => set.Count + 2 == coefficients.Count
            );
            var fit = beams.FitAtZ(
                (double)expected["z"]!,
                templates,
                new() { Solver = Enum.Parse<Solver>((string)expected["fitter"]!, ignoreCase: true) }
            );
            Assert.Equal((double)expected["chi2"]!, fit.Chi2, 0.01);
            Close.Within(
                1e-5,
                [(double)coefficients["background 1"]!, (double)coefficients["background 2"]!],
                fit.Backgrounds
            );
            Assert.All(fit.Lines, line =>
                Assert.Equal((double)coefficients["line " + line.Key]!, line.Value.Flux, 0.05 * line.Value.Error)
            );
        });
    }

    [TheoryWith(Needs.Shared)]
    [InlineData(152)]
    [InlineData(161)]
    public void FitRedshift_AgreesWithPythonGrizli(int id)
    {
        var fit = RealData.Beams(id).FitRedshift(RealData.PeerTemplates);
        var rows = RealData.Rows($"ers{id}/redshift-scan.csv");
        double[] Column(int index) => [.. rows.Select(row => RealData.Number(row[index]))];
        Close.Within(1e-9, Column(0), fit.Redshifts);
        Close.Within(0.01, Column(1), fit.Chi2);
        Close.ToPeak(1e-3, Column(2), fit.Pdf);
        Close.Within(1e-4, Column(3), fit.Risk);

        using var full = RealData.Product(id, "full");
        var (table, header) = (fit.ToTable(), full[1].Header);
        Assert.Equal(
            full[1].ReadTable().Columns.Select(column => (column.Name, column.CellSize)),
            table.Columns.Select(column => (column.Name, column.CellSize))
        );
        foreach (
            var (tolerance, keys) in new[]
            {
                (0, "N POLYORD RSPLINE KSPL HUBERDEL NTEMP DOF KTEMPL AS_EPSF GAM_LOSS"),
                (1e-4, "Z_MAP Z02 Z16 Z50 Z84 Z97 ZWIDTH1 ZWIDTH2 ZRMIN ZRMAX Z_RISK MIN_RISK"),
                (1e-3, "ST_LOC ST_SCL"),
                (0.01, "CHIMIN CHIMAX CHI2POLY BIC_POLY BIC_TEMP"),
                (0.1, "CHI2SPL BIC_SPL ST_DF"),
            }
        )
        {
            Assert.All(keys.Split(' '), key =>
                Assert.Equal(header.GetDouble(key)!.Value, Convert.ToDouble(table.Metadata[key], null), tolerance)
            );
        }

        var lines = Enumerable
            .Range(1, (int)full[0].Header.GetInteger("NUMLINES")!)
            .ToDictionary(
                n => full[0].Header.GetString($"LINE{n:000}")!,
                n => new LineFlux(
                    full[0].Header.GetDouble($"FLUX{n:000}")!.Value,
                    full[0].Header.GetDouble($"ERR{n:000}")!.Value
                )
            );
        Assert.Equal(lines.Keys, fit.Lines.Keys);
        Assert.All(lines, line =>
        {
            // Python grizli's Mg II in object 161 has no data under it, and lies on the solver's bound.
            var expected = line.Value.Flux == Core.Solve.MostLineFlux ? 0 : line.Value.Flux;
            Assert.Equal(expected, fit.Lines[line.Key].Flux, 0.05 * line.Value.Error);
            Assert.Equal(line.Value.Error, fit.Lines[line.Key].Error, 0.02 * line.Value.Error);
        });
    }

    [TheoryWith(Needs.Shared)]
    [InlineData(152)]
    [InlineData(161)]
    public void FitRedshift_WithOurLines_FindsTheSameRedshift(int id)
    {
        using var full = RealData.Product(id, "full");
        Assert.Equal(full[1].Header.GetDouble("Z_MAP")!.Value, RealData.Beams(id).FitRedshift().Best, 5e-4);
    }

    [FactWith(Needs.Shared)]
    public void FitRedshift_Niriss_AgreesWithPythonGrizli()
    {
        var (beams, expected) = (MultiBeam.Load(RealData.NirissPath, RealData.Calibration), Json("niriss.json"));
        var fit = beams.FitRedshift(RealData.PeerTemplates);
        Assert.Equal((string)expected["conf"]!, Path.GetFileName(beams.Beams[0].Beam.Configuration.Name));
        Assert.Equal((double)expected["dof"]!, fit.DegreesOfFreedom);
        Assert.Equal((double)expected["chimin"]!, fit.Chi2Min, 0.01);
        Assert.Equal((double)expected["chi2poly"]!, (double)fit.ToTable().Metadata["CHI2POLY"], 0.01);
    }

    private static JsonNode Json(string relative) =>
        JsonNode.Parse(File.ReadAllText(Repository.Shared("reference/" + relative)))!;
}
