using System.Collections.Concurrent;

namespace Grizli.Functional.Pipeline;

/// <summary>Independent items on several threads, with their results in the order of the items.</summary>
internal static class Ordered
{
    public static IEnumerable<TResult> Map<T, TResult>(IReadOnlyList<T> items, int threads, Func<T, TResult> compute) =>
        Math.Min(threads, items.Count) > 1
            ? InParallel(items, Math.Min(threads, items.Count), compute)
            : items.Select(compute);

    private static IEnumerable<TResult> InParallel<T, TResult>(
        IReadOnlyList<T> items,
        int threads,
        Func<T, TResult> compute
    )
    {
        var slots = new ConcurrentDictionary<int, TaskCompletionSource<TResult>>();
        var taken = -1;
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
            Interlocked.Exchange(ref taken, items.Count);
            workers.ForEach(worker => worker.Join());
        }
    }
}
