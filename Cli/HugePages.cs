using System.Globalization;
using System.Runtime.InteropServices;

namespace Grizli.Functional.Cli;

/// <summary>
/// Asks Linux for pages of 2 MB in the managed heap, as NumPy does for its arrays. Most distributions give them only on
/// request, and an image then takes a thousand faults of 4 kB pages as it is first written.
/// </summary>
internal static class HugePages
{
    /// <summary>MADV_HUGEPAGE.</summary>
    private const int Advice = 14;

    /// <summary>The garbage collector reserves at least this much address space, and nothing else does.</summary>
    private const ulong LeastReserve = 8UL << 30;

    /// <summary>Does nothing on another system, or if the request is refused.</summary>
    public static void Request()
    {
        const string Mappings = "/proc/self/maps";
        if (!OperatingSystem.IsLinux() || !Environment.Is64BitProcess || !File.Exists(Mappings))
        {
            return;
        }

        // A line begins "7f0c2e000000-7f4c2e000000 ---p", in which the dashes mean reserved and not yet in use.
        foreach (var line in File.ReadLines(Mappings))
        {
            if (
                line.Split(['-', ' '], 3) is [var first, var last, var rest]
                && rest.StartsWith("---p", StringComparison.Ordinal)
            )
            {
                var (start, end) = (Address(first), Address(last));
                _ = end - start >= LeastReserve ? Advise((nuint)start, (nuint)(end - start), Advice) : 0;
            }
        }
    }

    private static ulong Address(string digits) =>
        ulong.Parse(digits, NumberStyles.HexNumber, CultureInfo.InvariantCulture);

    [DllImport("libc", EntryPoint = "madvise")]
    [DefaultDllImportSearchPaths(DllImportSearchPath.SafeDirectories)]
    private static extern int Advise(nuint start, nuint length, int advice);
}
