using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Templates;

/// <summary>Templates from a folder, from a text table, or from a FITS file with a table for each.</summary>
internal static class TemplateFiles
{
    private static readonly string[] NotTemplates = [".param", ".md", ".rst", ".png", ".pdf", ".npy", ".py"];

    public static Template[] Read(string path)
    {
        if (!Directory.Exists(path))
        {
            return ReadFile(path, Path.GetFileName(path));
        }

        var files = Directory
            .GetFiles(path)
            .Where(file =>
                Path.GetFileName(file) is var name
                && !name.StartsWith('.')
                && !name.EndsWith('~')
                && !name.StartsWith("README", StringComparison.OrdinalIgnoreCase)
                && !NotTemplates.Contains(Path.GetExtension(name), StringComparer.OrdinalIgnoreCase)
            );
        if (ReadAll(files) is not { Length: > 0 } templates)
        {
            throw new InputException(path, "the folder holds no templates");
        }

        return templates;
    }

    /// <summary>
    /// Reads templates in order of file name. Each is named with its folder, as in <c>fsps/a.dat</c>.
    /// </summary>
    public static Template[] ReadAll(IEnumerable<string> files) =>
        [
            .. files
                .Order(StringComparer.Ordinal)
                .SelectMany(file =>
                    ReadFile(
                        file,
                        $"{Path.GetFileName(Path.GetDirectoryName(Path.GetFullPath(file)))}/{Path.GetFileName(file)}"
                    )
                ),
        ];

    /// <summary>Whether a file is a whole set, with a named table for each template.</summary>
    public static bool IsSet(string path) => IsFits(path) && !Directory.Exists(path);

    private static bool IsFits(string path) =>
        Path.GetFileName(path).Contains(".fit", StringComparison.OrdinalIgnoreCase);

    private static Template[] ReadFile(string path, string name)
    {
        // A file named line_OIII.dat is the template "line OIII".
        if (Path.GetFileName(path) is ['l', 'i', 'n', 'e', '_' or ' ', .. var rest])
        {
            name = TemplateModule.LinePrefix + rest.Split('.')[0];
        }

        if (!IsFits(path))
        {
            return [Create(path, name, TableFile.Read(path))];
        }

        using var file = FitsFile.Open(path);
        var tables = file.Where(hdu => hdu.Kind == HduKind.Table).ToArray();
        if (tables.Length == 0)
        {
            throw new InputException(path, "it has no table of a template");
        }

        return
        [
            .. tables.Select(
                (hdu, i) =>
                    Create(
                        path,
                        hdu.Header.GetString("NAME") ?? (tables.Length > 1 ? $"{name}[{i + 1}]" : name),
                        hdu.ReadTable()
                    )
            ),
        ];
    }

    /// <summary>Makes a template from a table. A line template has unit flux, so its values stay as they are.</summary>
    private static Template Create(string path, string name, Table table) =>
        TemplateModule.create(
            name,
            name.StartsWith(TemplateModule.LinePrefix, StringComparison.Ordinal)
                ? CurveTable.Read(path, table, SpectrumTable.FluxNames)
                : SpectrumTable.Read(path, table)
        );
}
