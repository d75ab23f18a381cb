namespace Grizli.Functional.Formats.Tables;

/// <summary>The ways that a table is stored.</summary>
public enum TableFormat
{
    /// <summary>Cells between spaces, under a comment that names them.</summary>
    CommentedHeader,

    /// <summary>Cells between commas; when read, also between semicolons, tabs or bars.</summary>
    Csv,

    /// <summary>Cells between tabs.</summary>
    Tsv,

    /// <summary>Source Extractor's <c>ASCII_HEAD</c>: a numbered comment for each column.</summary>
    SExtractor,

    /// <summary>Astropy's enhanced CSV, which keeps types, units and metadata.</summary>
    Ecsv,

    /// <summary>A FITS table.</summary>
    Fits,

    /// <summary>The IVOA's XML format. It is read, but not written.</summary>
    VOTable,

    /// <summary>Apache Parquet.</summary>
    Parquet,
}
