using System.Globalization;

namespace Grizli.Functional.Formats.Tables.Operations;

/// <summary>Rows of loose values as typed columns.</summary>
internal static class Transposing
{
    public static Column[] Columns(IReadOnlyList<string> names, IReadOnlyList<object?>[] rows)
    {
        if (Array.FindIndex(rows, row => row.Count != names.Count) is >= 0 and var odd)
        {
            throw new ArgumentException($"row {odd} has {rows[odd].Count} cells, but there are {names.Count} names");
        }

        return [.. names.Select((name, place) => Gather(name, Array.ConvertAll(rows, row => row[place])))];
    }

    private static Column Gather(string name, object?[] cells)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(name);
        Type[] types = [.. cells.OfType<object>().Select(cell => cell.GetType()).Distinct()];
        bool AllUpTo(TypeCode last) =>
            types.All(type => !type.IsEnum && Type.GetTypeCode(type) is >= TypeCode.SByte and var code && code <= last);
        var common = types switch
        {
            [] => typeof(double),
            [var only] when only == typeof(string) || only == typeof(bool) || AllUpTo(TypeCode.Double) => only,
            _ when AllUpTo(TypeCode.Int64) => typeof(long),
            _ when AllUpTo(TypeCode.Decimal) => typeof(double),
            _ => throw new ArgumentException(
                $"column {name} cannot hold {string.Join(" and ", types.Select(type => type.Name))}"
            ),
        };
        var builder = new ColumnBuilder(common, [], new(0));
        foreach (var cell in cells)
        {
            builder.Add(cell is null ? null : Convert.ChangeType(cell, common, CultureInfo.InvariantCulture));
        }

        return builder.Build(name, null, null);
    }
}
