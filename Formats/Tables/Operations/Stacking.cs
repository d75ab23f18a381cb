namespace Grizli.Functional.Formats.Tables.Operations;

/// <summary>Puts tables under or beside each other.</summary>
internal static class Stacking
{
    /// <summary>
    /// Stacks tables vertically, matching columns by name in any case. Where a table lacks a column, its cells are
    /// masked.
    /// </summary>
    public static Table Under(IReadOnlyList<Table> tables)
    {
        var names = new List<string>();
        foreach (var table in tables)
        {
            var taken = names.Select(name => Partner(table, name, names)).ToHashSet();
            names.AddRange([.. table.Columns.Where(column => !taken.Contains(column)).Select(column => column.Name)]);
        }

        return new Table(
            names.Select(name =>
            {
                var model = tables.Select(table => Partner(table, name, names)).First(column => column is not null)!;
                return Concatenate([
                    .. tables.Select(table =>
                        Partner(table, name, names) ?? model.Take([.. Enumerable.Repeat(Rows.Missing, table.RowCount)])
                    ),
                ]);
            }),
            Metadata(tables)
        );
    }

    /// <summary>
    /// Puts two tables side by side. A name that both have, in any case, gets <c>_1</c> in the first and <c>_2</c> in
    /// the second.
    /// </summary>
    public static Table Beside(Table left, Table right)
    {
        var taken = left
            .Columns.Concat(right.Columns)
            .Select(column => column.Name)
            .ToHashSet(StringComparer.OrdinalIgnoreCase);
        IEnumerable<Column> Apart(Table table, Table other, string suffix) =>
            table.Columns.Select(column =>
                other.Find(column.Name) is null ? column : column.WithName(Unused(column.Name + suffix, taken))
            );
        return new Table([.. Apart(left, right, "_1"), .. Apart(right, left, "_2")], Metadata([left, right]));
    }

    /// <summary>Takes the name, or the first free one of <c>name_2</c>, <c>name_3</c> and so on.</summary>
    public static string Unused(string name, HashSet<string> taken) =>
        Enumerable.Range(1, int.MaxValue - 1).Select(count => count == 1 ? name : $"{name}_{count}").First(taken.Add);

    /// <summary>The parts' values in a type that holds them all. Units and shapes must agree.</summary>
    public static Column Concatenate(Column[] parts)
    {
        var first = parts[0];
        var units = parts.Select(part => part.Unit).OfType<string>().Distinct().ToList();
        if (units.Count > 1)
        {
            throw new ArgumentException(
                $"column {first.Name} is in {units[0]} in one table and in {units[1]} in another"
            );
        }

        if (
            Array.Find(parts, part =>
                part.IsVariableLength != first.IsVariableLength || !part.CellShape.SequenceEqual(first.CellShape)
            ) is
            { } odd
        )
        {
            throw new ArgumentException(
                $"column {first.Name} is {first.TypeText} in one table and {odd.TypeText} in another"
            );
        }

        var type = CommonType(parts);
        var values = Array.CreateInstance(type, parts.Sum(part => part.Data.Length));
        var (mask, starts, done) = (new bool[values.Length], new List<int> { 0 }, 0);
        foreach (var part in parts)
        {
            if (HasValues(part))
            {
                Converted(part, type).CopyTo(values, done);
            }

            for (var i = 0; i < part.Data.Length; i++)
            {
                mask[done + i] = part.IsMasked(i);
            }

            starts.AddRange(part.Starts?.Skip(1).Select(start => start + done) ?? []);
            done += part.Data.Length;
        }

        return new Column(first.Name, values, mask, [.. first.CellShape], first.IsVariableLength ? [.. starts] : null)
        {
            Unit = units.FirstOrDefault(),
            Description = parts.Select(part => part.Description).FirstOrDefault(text => text is not null),
        };
    }

    /// <summary>Merges the tables' metadata. Where they differ on a key, the first table wins.</summary>
    private static IEnumerable<KeyValuePair<string, object>> Metadata(IEnumerable<Table> tables) =>
        tables.SelectMany(table => table.Metadata).DistinctBy(fact => fact.Key);

    /// <summary>
    /// Finds a table's column by name, in any case, unless that spelling is a separate column of the result.
    /// </summary>
    private static Column? Partner(Table table, string name, List<string> names) =>
        table.Find(name) is { } column && (column.Name == name || !names.Contains(column.Name)) ? column : null;

    private static bool HasValues(Column column) =>
        Enumerable.Range(0, column.Data.Length).Any(i => !column.IsMasked(i));

    /// <summary>
    /// The type that holds all the columns' values: text, if no numeric type keeps every digit. Columns with no values
    /// are ignored.
    /// </summary>
    private static Type CommonType(Column[] all)
    {
        var parts = Array.FindAll(all, HasValues);
        var types = parts.Select(part => part.ElementType).Distinct().ToList();
        bool Within(decimal limit) =>
            parts.All(part =>
                !part.ElementType.IsInteger() || part.Data.As<decimal>().All(value => Math.Abs(value) <= limit)
            );
        return types.Count <= 1 ? types.FirstOrDefault() ?? all[0].ElementType
            : types.All(Arrays.IsInteger) && Within(long.MaxValue) ? typeof(long)
            : types.All(Arrays.IsNumber) && Within(1L << 53) ? typeof(double)
            : typeof(string);
    }

    private static Array Converted(Column column, Type type) =>
        column.ElementType == type ? column.Data
        : type == typeof(long) ? column.Data.As<long>()
        : type == typeof(double) ? column.ToDoubles()
        : column.ToStrings();
}
