using System.Collections.Concurrent;

namespace Grizli.Functional.Tests.Facade;

public class OrderedTests
{
    private static readonly int[] Items = [.. Enumerable.Range(0, 200)];
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(30);

    [Theory]
    [InlineData(1)]
    [InlineData(4)]
    public void MapAll_KeepsTheOrder_AndReportsEachItem(int threads)
    {
        var progress = new Fractions();

        Assert.Equal(Items.Select(item => item * item), Ordered.MapAll(Items, threads, item => item * item, progress));
        Assert.Equal(Items.Select(item => (item + 1) / 200.0), progress);
    }

    [Fact]
    public void Map_AfterAFailure_BeginsNoOtherItem()
    {
        ConcurrentBag<int> begun = [];
        var failing = new TaskCompletionSource<Thread>();
        int Compute(int item)
        {
            begun.Add(item);
            if (item == 1)
            {
                failing.SetResult(Thread.CurrentThread);
                throw new IOException("item 1");
            }

            // Item 0 keeps the caller waiting until the other thread has ended, so only that thread can stop the map.
            Assert.True(item > 0 || (failing.Task.Wait(Patience) && failing.Task.Result.Join(Patience)));
            return item;
        }

        List<int> results = [];
        var error = Assert.Throws<IOException>(() => results.AddRange(Ordered.Map(Items, 2, Compute)));

        Assert.Equal("item 1", error.Message);
        Assert.Equal([0], results);
        Assert.Equal([0, 1], begun.Order());
    }

    [Fact]
    public void MapAll_TwoFailures_ThrowsThatOfTheEarlierItem()
    {
        using var laterHasFailed = new ManualResetEventSlim();
        int Fail(int item)
        {
            Assert.True(item > 0 || laterHasFailed.Wait(Patience));
            laterHasFailed.Set();
            throw new IOException($"item {item}");
        }

        Assert.Equal("item 0", Assert.Throws<IOException>(() => Ordered.MapAll(Items, 2, Fail)).Message);
    }

    [Fact]
    public void MapAll_Cancelled_BeginsNoOtherItem()
    {
        using var source = new CancellationTokenSource();
        var begun = 0;
        int Cancel(int item)
        {
            source.Cancel();
            return Interlocked.Increment(ref begun);
        }

        Assert.Throws<OperationCanceledException>(() => Ordered.MapAll(Items, 3, Cancel, cancellation: source.Token));
        Assert.InRange(begun, 1, 3);
    }

    private sealed class Fractions : List<double>, IProgress<double>
    {
        public void Report(double value) => Add(value);
    }
}
