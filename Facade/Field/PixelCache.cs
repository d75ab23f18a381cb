using Grizli.Functional.Core;

namespace Grizli.Functional;

/// <summary>Keeps the images that were used last, up to a number of bytes. The others are made again when asked for.</summary>
internal sealed class PixelCache(long limit)
{
    private readonly LinkedList<(Action Drop, long Bytes)> recent = [];
    private long total;

    /// <summary>Whether so many bytes can be kept without dropping anything.</summary>
    public bool HasRoom(long bytes) => Interlocked.Read(ref total) + bytes <= limit;

    public LinkedListNode<(Action Drop, long Bytes)> Add(Action drop, long bytes)
    {
        lock (recent)
        {
            total += bytes;
            var node = recent.AddLast((drop, bytes));
            while (total > limit && recent.First is { } oldest && oldest != node)
            {
                recent.RemoveFirst();
                total -= oldest.Value.Bytes;
                oldest.Value.Drop();
            }

            return node;
        }
    }

    public void Touch(LinkedListNode<(Action Drop, long Bytes)> node)
    {
        lock (recent)
        {
            if (node.List is not null)
            {
                recent.Remove(node);
                recent.AddLast(node);
            }
        }
    }
}

/// <summary>Images that a cache may drop, as they can be made again.</summary>
/// <param name="cache">The cache that decides when to drop the value.</param>
/// <param name="make">Gives the same value every time.</param>
/// <param name="bytes">A value's size.</param>
internal sealed class Cached<T>(PixelCache cache, Func<T> make, Func<T, long> bytes)
    where T : class
{
    /// <summary>So many windows cost about as much to read as the whole.</summary>
    private const int MostWindows = 16;

    private readonly Lock gate = new();
    private int windowsRead;
    private LinkedListNode<(Action Drop, long Bytes)>? node;
    private volatile T? kept;

    /// <summary>Reads a window without making the whole, where that can be done.</summary>
    public Func<Window, T>? ReadWindow { get; init; }

    /// <summary>About the size of the whole, if it can be read by windows.</summary>
    public long WholeBytes { get; init; }

    public T Value
    {
        get
        {
            lock (gate)
            {
                if (kept is not { } value)
                {
                    return Keep(make());
                }

                cache.Touch(node!);
                return value;
            }
        }
    }

    /// <summary>
    /// Stores a value that the caller already has. Call it only before any other thread can see this object.
    /// </summary>
    public T Keep(T value)
    {
        kept = value;
        node = cache.Add(() => kept = null, bytes(value));
        return value;
    }

    /// <summary>A window on the value. After many windows the whole is read, if the cache has room for it.</summary>
    public T Cut(Window window, Func<Window, T, T> cut) =>
        kept is null
        && ReadWindow is not null
        && (Interlocked.Increment(ref windowsRead) <= MostWindows || !cache.HasRoom(WholeBytes))
            ? ReadWindow(window)
            : cut(window, Value);
}
