using System.Runtime.InteropServices;
using System.Security.Cryptography;
using System.Text;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Pipeline;

/// <summary>
/// A digest of a table's column names and values. It survives a round trip through every table format, and does not
/// depend on how the rows are divided into pieces.
/// </summary>
internal static class TableDigest
{
    public static string Of(IEnumerable<Table> pieces)
    {
        List<IncrementalHash> hashes = [];
        try
        {
            foreach (var (i, column) in pieces.SelectMany(piece => piece.Columns.Index()))
            {
                if (i == hashes.Count)
                {
                    hashes.Add(IncrementalHash.CreateHash(HashAlgorithmName.SHA256));
                    hashes[i].AppendData(Encoding.UTF8.GetBytes(column.Name + '\0'));
                }

                Append(hashes[i], column);
            }

            return "sha256-"
                + Convert.ToHexStringLower(
                    SHA256.HashData([.. hashes.SelectMany(hash => hash.GetHashAndReset())]),
                    0,
                    16
                );
        }
        finally
        {
            hashes.ForEach(hash => hash.Dispose());
        }
    }

    private static void Append(IncrementalHash hash, Column column)
    {
        if (column.ElementType == typeof(string))
        {
            hash.AppendData(
                Encoding.UTF8.GetBytes(string.Concat(column.ToStrings().Select(text => text.Trim() + '\0')))
            );
            return;
        }

        // Every NaN counts as the same, and so do both zeros.
        var numbers = Array.ConvertAll(column.ToDoubles(), value => double.IsNaN(value) ? double.NaN : value + 0.0);
        hash.AppendData(MemoryMarshal.AsBytes(numbers.AsSpan()));
    }
}
