using System.Collections.ObjectModel;
using System.Diagnostics;

namespace Grizli.Functional.Formats.Tables;

/// <summary>Immutable columns of one length, with metadata.</summary>
[DebuggerDisplay("{RowCount} rows, {Columns.Count} columns")]
[DebuggerTypeProxy(typeof(DebuggerView))]
[Microsoft.FSharp.Core.StructuredFormatDisplay("{Interactive}")]
public class Table
{
    private readonly Column[] columns;

    /// <summary>A table of some columns.</summary>
    /// <param name="columns">Columns of one length and different names.</param>
    /// <param name="metadata">Facts about the whole table: text, numbers or Booleans.</param>
    public Table(IEnumerable<Column> columns, IEnumerable<KeyValuePair<string, object>>? metadata = null)
    {
        this.columns = [.. columns];
        RowCount = this.columns.Length == 0 ? 0 : this.columns[0].RowCount;
        var names = new HashSet<string>();
        foreach (var column in this.columns)
        {
            if (column.RowCount != RowCount)
            {
                throw new ArgumentException(
                    $"column {column.Name} has {column.RowCount} rows, but {this.columns[0].Name} has {RowCount}"
                );
            }

            if (!names.Add(column.Name))
            {
                throw new ArgumentException($"two columns are named {column.Name}");
            }
        }

        var facts = new Dictionary<string, object>();
        foreach (var (key, value) in metadata ?? [])
        {
            facts[key] = value;
        }

        Metadata = new ReadOnlyDictionary<string, object>(facts);
    }

    /// <summary>The columns, in order.</summary>
    public IReadOnlyList<Column> Columns => columns.AsReadOnly();

    /// <summary>The number of rows.</summary>
    public int RowCount { get; }

    /// <summary>Facts about the whole table. A file's comments are under <c>comments</c>, a line for each.</summary>
    public IReadOnlyDictionary<string, object> Metadata { get; }

    /// <summary>The column that <see cref="Find"/> gives.</summary>
    /// <exception cref="ArgumentException">There is no such column. The message lists the table's columns.</exception>
    public Column this[string name] =>
        Find(name)
        ?? throw new ArgumentException(
            $"there is no column {name}, only {string.Join(", ", columns.Select(column => column.Name))}"
        );

    /// <summary>The column of a name, in any case (the exact one, if there are two), or null. <c>ra</c> also finds <c>RA (deg)</c>.</summary>
    public Column? Find(string name) =>
        Array.Find(columns, column => column.Name == name)
        ?? Array.Find(columns, column => column.Name.Equals(name.Trim(), StringComparison.OrdinalIgnoreCase))
        ?? Array.Find(columns, column =>
            Text.UnitText.Split(column.Name) is var (stem, note)
            && (note == column.Unit || note.ToUpperInvariant() is "J2000" or "ICRS")
            && stem.Equals(name.Trim(), StringComparison.OrdinalIgnoreCase)
        );

    /// <summary>The names, units and types above the first and last rows, in aligned columns.</summary>
    public override string ToString() => TablePrinter.Print(this, 20, 160);

    /// <summary>What F# Interactive prints. It indents the first line alone, so the table starts on the second.</summary>
    internal string Interactive => $"\n{this}";

    /// <summary>A file's columns. A nameless one becomes <c>col3</c>, and a second <c>flux</c> becomes <c>flux_1</c>.</summary>
    internal static Table FromFile(
        ColumnOrigin origin,
        IReadOnlyList<Column> columns,
        IEnumerable<KeyValuePair<string, object>>? metadata
    )
    {
        var given = new HashSet<string>(columns.Select(column => column.Name.Trim()));
        var taken = new HashSet<string>();
        var named = new Column[columns.Count];
        for (var i = 0; i < named.Length; i++)
        {
            var own = columns[i].Name.Trim();
            var stem = own.Length == 0 ? $"col{i + 1}" : own;
            var name = stem;
            for (var repeat = 1; (name != own && given.Contains(name)) || !taken.Add(name); repeat++)
            {
                name = $"{stem}_{repeat}";
            }

            named[i] = columns[i].With(name, columns[i].Unit, columns[i].Description, origin);
        }

        return new Table(named, metadata);
    }

    /// <summary>The key of <see cref="Metadata"/> that holds a file's comments.</summary>
    internal const string Comments = "comments";

    private sealed class DebuggerView(Table table)
    {
        public string[] Preview => table.ToString().Split('\n');

        public Column[] Columns => table.columns;

        public IReadOnlyDictionary<string, object> Metadata => table.Metadata;
    }
}
