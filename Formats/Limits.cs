namespace Grizli.Functional.Formats;

/// <summary>The most that a file may claim, far above any real one. docs/limits.md lists them for users.</summary>
internal static class Limits
{
    /// <summary>Bytes in one FITS header, and in the blank padding after the last HDU.</summary>
    public const int HeaderBytes = 64 << 20;

    /// <summary>HDUs of a FITS file, and blocks of an ASDF file.</summary>
    public const int Hdus = 1_000_000;

    /// <summary>Axes of an image, and columns of a table: the most that FITS can number.</summary>
    public const int Axes = 999,
        FitsColumns = 999;

    /// <summary>Pixels on a side of a two-dimensional image, and the largest pixel coordinate.</summary>
    public const int ImageSide = 1_000_000;

    /// <summary>Bytes in a gzipped or piped FITS file, which is held in memory, and in an unpacked archive.</summary>
    public const long UnpackedBytes = 8L << 30;

    public const int ArchiveEntries = 100_000;

    /// <summary>The longest string that .NET holds.</summary>
    public const int TextBytes = 0x3FFFFFDF;

    public const int CellValues = 1 << 24;

    /// <summary>Levels of YAML or XML.</summary>
    public const int Nesting = 200;

    /// <summary>Nodes in a YAML document, with every alias expanded.</summary>
    public const int YamlNodes = 1_000_000;

    /// <summary>Bytes in an ASDF trace or distortion file, in any ASDF tree, and in all the arrays of its transforms.</summary>
    public const int AsdfBytes = 16 << 20;

    /// <summary>Powers, inputs or steps of an ASDF transform.</summary>
    public const int TransformTerms = 100;

    /// <summary>The degree of a trace or dispersion polynomial.</summary>
    public const int HighestPower = 20;

    /// <summary>The columns of an aXe order.</summary>
    public const int OrderColumns = 100_000;

    /// <summary>The columns of a stamp that aXe drizzles.</summary>
    public const int StampColumns = 20_000;

    /// <summary>The values that a table of so many bytes may stand for without storing them, as in its empty cells.</summary>
    public static long ImpliedValues(long bytes) => (1 << 20) + (1000 * bytes);

    /// <summary>The values of a FITS column whose cells share their bytes.</summary>
    public static long HeapValues(long bytes) => CellValues + (16 * bytes);

    /// <summary>The values of a Parquet column in a row group, and the bytes of a page, where a run of any length takes a few bytes.</summary>
    public static long ParquetValues(long bytes) => CellValues + (1000 * bytes);
}
