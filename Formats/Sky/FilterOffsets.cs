using Grizli.Functional.Core;
using Grizli.Functional.Formats.Asdf;
using Grizli.Functional.Formats.Instruments;

namespace Grizli.Functional.Formats.Sky;

/// <summary>A CRDS filteroffset file: the pixels that each filter adds to a position before the distortion.</summary>
internal static class FilterOffsets
{
    /// <summary>
    /// The offset for a setting of both wheels. A grism that has no row takes that of its direct image, since traces
    /// count from there. Zero if the file lists neither.
    /// </summary>
    public static PixelPoint Read(string path, string wheels)
    {
        var file = new AsdfFile(path);
        if (file.Root.Find("filters") is not { } rows)
        {
            throw new InputException(
                path,
                $"not a filteroffset file: it has no filters, and its reftype is '{file.ReferenceType}'"
            );
        }

        AsdfNode? Row(string setting) =>
            rows.Items.Find(row =>
                Elements.Setting($"{row.Find("filter")?.Text} {row.Find("pupil")?.Text}") == setting
            );
        return (Row(Elements.Setting(wheels)) ?? Row(Elements.ImagingSetting(wheels))) is { } found
            ? new(found["column_offset"].Real, found["row_offset"].Real)
            : new(0, 0);
    }
}
