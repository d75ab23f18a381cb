using System.CommandLine;
using System.Globalization;
using System.Text.RegularExpressions;

namespace Grizli.Functional.Cli;

/// <summary><c>--max-memory</c>: a limit on the heap, and on the threads that share it.</summary>
internal sealed partial class MemoryLimit : Option<string>
{
    /// <summary>Bytes that the runtime and the tool's code use outside the managed heap.</summary>
    public const long Overhead = 120_000_000;

    /// <summary>Bytes of memory needed per thread, since each thread holds one exposure's images.</summary>
    private const long ThreadMemory = 250_000_000;

    private const long LeastMemory = 300_000_000;

    /// <param name="usual">What the help gives as the default.</param>
    public MemoryLimit(string usual)
        : base("--max-memory") =>
        (Description, HelpName) = (
            $"The most memory to use, such as 2G or 800M; a bare number is in GB [default: {usual}]",
            "SIZE"
        );

    public static int ThreadsWithin(long? heap, int threads) =>
        heap is { } bytes ? (int)Math.Min(Math.Max(bytes / ThreadMemory, 1), threads) : threads;

    /// <summary>Runs a command under a heap limit in bytes. Returns its exit code, or null if it ran out of memory.</summary>
    public static int? RunWithin(long heap, Func<int> run)
    {
        AppContext.SetData("GCHeapHardLimit", (ulong)heap);
        GC.RefreshMemoryLimit();
        try
        {
            return run();
        }
        catch (OutOfMemoryException)
        {
            return null;
        }
    }

    /// <summary>The bytes that the heap may have; null if the option is not given.</summary>
    public long? Heap(ParseResult call) => call.GetValue(this) is { } size ? Bytes(size) - Overhead : null;

    /// <summary>Runs a command within the limit, if one is given.</summary>
    public int Run(ParseResult call, Func<int> run)
    {
        if ((Heap(call) is { } heap ? RunWithin(heap, run) : run()) is { } status)
        {
            return status;
        }

        Console.Error.WriteLine(
            "grizli: this needs more memory; raise --max-memory, and the same command goes on from here"
        );
        return Exit.Failed;
    }

    private static long Bytes(string size)
    {
        if (
            Size().Match(size) is not { Success: true } match
            || double.Parse(match.Groups[1].Value, CultureInfo.InvariantCulture)
                * (match.Groups[2].Value is "M" or "m" ? 1e6 : 1e9)
                is not (>= LeastMemory and < 1e15 and var bytes)
        )
        {
            throw new ArgumentException($"--max-memory needs a size of at least 300M, such as 2G, not '{size}'");
        }

        return (long)bytes;
    }

    [GeneratedRegex(@"^([0-9]+\.?[0-9]*) ?(?:([GM])i?B?)?$", RegexOptions.IgnoreCase)]
    private static partial Regex Size();
}
