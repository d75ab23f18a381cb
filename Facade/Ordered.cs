using System.Collections.Concurrent;

namespace Grizli.Functional;

/// <summary>
/// The parallel map: independent items on several threads, with their results in the order of the items. Once an item
/// fails, no other is begun. The caller gets the exception of the earliest item that failed, as on one thread.
/// </summary>
internal static class Ordered
{
    /// <summary>Yields each result as soon as it and all earlier ones are known.</summary>
    public static IEnumerable<TResult> Map<T, TResult>(IReadOnlyList<T> items, int threads, Func<T, TResult> compute) =>
        Math.Min(threads, items.Count) > 1
            ? InParallel(items, Math.Min(threads, items.Count), compute)
            : items.Select(compute);

    /// <summary>All the results. <paramref name="progress"/> is told the fraction of them that is known.</summary>
    public static TResult[] MapAll<T, TResult>(
        IReadOnlyList<T> items,
        int threads,
        Func<T, TResult> compute,
        IProgress<double>? progress = null,
        CancellationToken cancellation = default
    )
    {
        if (threads < 1)
        {
            throw new ArgumentException($"the number of threads must be at least 1, not {threads}");
        }

        TResult UnlessCancelled(T item)
        {
            cancellation.ThrowIfCancellationRequested();
            return compute(item);
        }

        var results = new TResult[items.Count];
        foreach (var (index, result) in Map(items, threads, UnlessCancelled).Index())
        {
            results[index] = result;
            progress?.Report((index + 1.0) / items.Count);
        }

        return results;
    }

    private static IEnumerable<TResult> InParallel<T, TResult>(
        IReadOnlyList<T> items,
        int threads,
        Func<T, TResult> compute
    )
    {
        var slots = new ConcurrentDictionary<int, TaskCompletionSource<TResult>>();
        var taken = -1;

        // Items are taken in order, so every item before one that fails has been begun, and will fill its slot.
        void BeginNoMore() => Interlocked.Exchange(ref taken, items.Count);

        void Run()
        {
            for (int i; (i = Interlocked.Increment(ref taken)) < items.Count; )
            {
                var slot = slots.GetOrAdd(i, _ => new());
                try
                {
                    slot.SetResult(compute(items[i]));
                }
                catch (Exception error)
                {
                    BeginNoMore();
                    slot.SetException(error);
                }
            }
        }

        var workers = Enumerable.Range(0, threads).Select(_ => new Thread(Run) { IsBackground = true }).ToList();
        workers.ForEach(worker => worker.Start());
        try
        {
            for (var i = 0; i < items.Count; i++)
            {
                yield return slots.GetOrAdd(i, _ => new()).Task.GetAwaiter().GetResult();
                slots.TryRemove(i, out _);
            }
        }
        finally
        {
            // If the caller stops early, what has begun still ends, so that no file is left half written.
            BeginNoMore();
            workers.ForEach(worker => worker.Join());
        }
    }
}
