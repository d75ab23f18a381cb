using Grizli.Functional.Core;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Templates;

/// <summary>The two tables of Inoue et al. (2014): a row for each Lyman line, with its number, wavelength and coefficients.</summary>
internal static class IgmFiles
{
    /// <summary>Reads the IGM model; null if the folder has neither table.</summary>
    public static Igm? Read(string folder)
    {
        string forest = Path.Combine(folder, "LAFcoeff.txt"),
            damped = Path.Combine(folder, "DLAcoeff.txt");
        if (!File.Exists(forest) && !File.Exists(damped))
        {
            return null;
        }

        var (lines, inForest) = Read(forest, 3);
        return Interop.WithFileErrors(damped, () => IgmModule.create(lines, inForest, Read(damped, 2).Coefficients));
    }

    private static (double[] Lines, double[][] Coefficients) Read(string path, int count)
    {
        var columns = TableFile.Read(path).Columns.Select(CurveTable.Finite).ToArray();
        if (columns.Length != count + 2)
        {
            throw new InputException(path, $"it has {columns.Length} columns, but {count + 2} are needed");
        }

        return (columns[1], [.. columns[1].Select((_, row) => columns[2..].Select(column => column[row]).ToArray())]);
    }
}
