using Grizli.Functional.Formats.Catalogues;

namespace Grizli.Functional.Figures.Report;

/// <summary>Files of grades, as the inspection page takes them.</summary>
internal static class LoadedGrades
{
    /// <summary>Each file's rows, with a name that stands for a grader who gave none.</summary>
    public static object[] Of(IReadOnlyList<string> paths)
    {
        string[] files = [.. paths.Select(Path.GetFullPath).Distinct()];
        var namesakes = files.ToLookup(Path.GetFileNameWithoutExtension);
        string NameOf(string file) =>
            Path.GetFileNameWithoutExtension(file) is var stem && namesakes[stem].Count() == 1
                ? stem
                : $"{Path.GetFileName(Path.GetDirectoryName(file))}/{stem}";
        return Array.ConvertAll<string, object>(files, file => new
        {
            name = NameOf(file),
            rows = Array.ConvertAll(GradesFile.Read(file), Row),
        });
    }

    // The page rounds a double to six digits, and a decimal not at all.
    private static object Row(GradeRow row) =>
        new
        {
            root = row.Root,
            id = row.Id,
            ra = (decimal?)row.Ra,
            dec = (decimal?)row.Dec,
            fit = (decimal?)row.Fit,
            z = (decimal?)row.Z,
            grade = row.Grade,
            comment = row.Comment,
            grader = row.Grader,
            time = row.Time,
            extra = row.Extra,
        };
}
