namespace Grizli.Functional.Formats.Tables;

/// <summary>Picks rows out of columns.</summary>
internal static class Rows
{
    /// <summary>Stands for a row that is not there: its cells are masked, or empty if they are lists.</summary>
    public const int Missing = -1;

    public static Table Take(this Table table, int[] rows) =>
        new(table.Columns.Select(column => column.Take(rows)), table.Metadata);

    public static Column Take(this Column column, int[] rows)
    {
        var starts = column.IsVariableLength ? new int[rows.Length + 1] : null;
        for (var i = 0; starts is not null && i < rows.Length; i++)
        {
            starts[i + 1] = checked(starts[i] + (rows[i] == Missing ? 0 : column.Cell(rows[i]).Count));
        }

        var values = Array.CreateInstance(column.ElementType, starts?[^1] ?? checked(rows.Length * column.CellSize));
        var mask = column.Mask is not null || rows.Contains(Missing) ? new bool[values.Length] : null;
        for (int i = 0, done = 0; i < rows.Length; i++)
        {
            var (start, count) = rows[i] != Missing ? column.Cell(rows[i]) : (0, starts is null ? column.CellSize : 0);
            if (rows[i] == Missing)
            {
                mask.AsSpan(done, count).Fill(true);
            }
            else
            {
                Array.Copy(column.Data, start, values, done, count);
                column.Mask?.AsSpan(start, count).CopyTo(mask.AsSpan(done));
            }

            done += count;
        }

        return new Column(column.Name, values, mask, [.. column.CellShape], starts)
        {
            Unit = column.Unit,
            Description = column.Description,
        };
    }
}
