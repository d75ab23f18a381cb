using System.Globalization;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Tests.Tables;

public class CalibrationTextTests
{
    [FactWith(Needs.Shared)]
    public void Read_EveryTemplateFilterAndCoefficientFile_GivesItsNumbers()
    {
        var paths = new[] { "templates", "igm", "filters" }
            .SelectMany(folder =>
                Directory.GetFiles(Repository.Shared($"data/calibration/{folder}"), "*", SearchOption.AllDirectories)
            )
            .Where(path => Path.GetExtension(path) is ".dat" or ".txt" or ".par")
            .ToList();
        Assert.True(paths.Count > 30);
        foreach (var path in paths)
        {
            var lines = File.ReadAllLines(path);
            var rows = lines
                .Select(line => line.Split('#')[0].Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries))
                .Where(row => row.Length > 0)
                .ToList();

            var table = TableFile.Read(path);

            Assert.Equal(rows[0].Length, table.Columns.Count);
            Assert.All(table.Columns, (column, i) =>
                Assert.Equal(rows.Select(row => double.Parse(row[i], CultureInfo.InvariantCulture)), column.ToDoubles())
            );
            if (lines[0].Contains("wave flux", StringComparison.Ordinal))
            {
                Assert.Equal(["wave", "flux"], table.Columns.Take(2).Select(column => column.Name));
            }
            else if (!lines[0].StartsWith('#'))
            {
                Assert.Equal("col1", table.Columns[0].Name);
            }
        }
    }
}
