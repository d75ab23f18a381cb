namespace Grizli.Functional.Figures;

/// <summary>The buttons that export a page's rows, as they are filtered and sorted.</summary>
[Flags]
public enum TableButtons
{
    /// <summary>No button.</summary>
    None = 0,

    /// <summary>Copies the rows to the clipboard, tab-separated.</summary>
    Copy = 1,

    /// <summary>Saves the rows as a CSV file.</summary>
    Csv = 2,

    /// <summary>Saves the rows as a CSV file with the byte-order mark by which Excel knows UTF-8.</summary>
    Excel = 4,

    /// <summary>Sends the rows to the browser's printer, which also saves PDF.</summary>
    Print = 8,
}

/// <summary>A column of links, one for each row.</summary>
/// <param name="Label">The column's heading.</param>
/// <param name="Address">
/// A path from the page, or an http(s) address, in which <c>{name}</c> stands for a cell and <c>{name:05}</c> pads it
/// with zeros: <c>fits/{root}_{id:05}.stack.png</c>. A row with one of those cells masked has no link.
/// </param>
/// <param name="Thumbnail">Whether a local image is also shown in the table.</param>
public sealed record FigureLink(string Label, string Address, bool Thumbnail = false);

/// <summary>What a table's page shows.</summary>
public sealed record TablePageOptions
{
    /// <summary>The heading. By default, the file's name.</summary>
    public string? Title { get; init; }

    /// <summary>The initial number of rows per page.</summary>
    public int PageSize { get; init; } = 50;

    /// <summary>The columns that get a minimum and a maximum. By default, all that hold one number a row.</summary>
    public IReadOnlyList<string>? FilterColumns { get; init; }

    /// <summary>Links to each row's figures.</summary>
    public IReadOnlyList<FigureLink> Links { get; init; } = [];

    /// <summary>
    /// A folder of figures named <c>root_id.kind.png</c> (or jpg, svg, pdf). Each kind becomes a column of links, by
    /// the table's <c>id</c> or <c>number</c>, and its <c>root</c> if it has one.
    /// </summary>
    public string? FigureFolder { get; init; }

    /// <summary>The buttons that export rows.</summary>
    public TableButtons Buttons { get; init; } = TableButtons.Csv;

    /// <summary>Whether the reader can hide and show columns. If so, a table of more than 30 opens with the useful ones.</summary>
    public bool Toggle { get; init; } = true;

    /// <summary>Whether the page says when it was made.</summary>
    public bool Timestamp { get; init; } = true;

    /// <summary>The <c>id</c> of the <c>table</c> element.</summary>
    public string? TableId { get; init; }

    /// <summary>
    /// The <c>class</c> of the <c>table</c> element. The page's own styles know <c>display</c> (stripes) and
    /// <c>compact</c>.
    /// </summary>
    public string TableClass { get; init; } = "display compact";

    /// <summary>Extra CSS, placed after the page's own styles.</summary>
    public string? Css { get; init; }

    /// <summary>Whether a file that exists may be replaced.</summary>
    public bool Overwrite { get; init; }
}

/// <summary>The view of the sky that each row opens.</summary>
public sealed record AladinOptions
{
    /// <summary>The columns of positions. By default, what <see cref="GTable.ParseRaDecColumns"/> finds.</summary>
    public Formats.Tables.SkyColumns? Columns { get; init; }

    /// <summary>The view's width on the sky, in degrees.</summary>
    public double FieldOfView { get; init; } = 0.5;

    /// <summary>The view's size on the page, in pixels.</summary>
    public (int Width, int Height) Size { get; init; } = (400, 200);

    /// <summary>The HiPS survey that Aladin Lite shows.</summary>
    public string Survey { get; init; } = "P/DSS2/color";
}
