using System.Diagnostics;
using System.Net;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Web;

namespace Grizli.Functional.Tests.Archives;

public sealed class DownloadTests : IDisposable
{
    private static readonly byte[] Data = Served.SmallFits();
    private readonly Scratch scratch = new();

    private byte[] Kept => File.ReadAllBytes(scratch[Assert.Single(Served.Listing(scratch.Root))]);

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData(429)]
    [InlineData(500)]
    [InlineData(502)]
    [InlineData(503)]
    public void APassingFailure_IsTriedAgain(int status)
    {
        using var server = new Loopback(request => request.Count < 3 ? Reply.Text("busy", status) : new(200, Data));
        Get(server.Options);
        Assert.Equal(Data, Kept);
        Assert.Contains($"HTTP {status}", server.Notices);
    }

    [Theory]
    [InlineData(503, 5)]
    [InlineData(404, 1)]
    [InlineData(403, 1)]
    public void ALastingFailure_NamesItsStatus_AndLeavesNothing(int status, int requests)
    {
        using var server = new Loopback(_ => Reply.Text(Served.ErrorPage, status));
        Assert.Equal((HttpStatusCode)status, Assert.Throws<ServiceException>(() => Get(server.Options)).Status);
        Assert.Equal(requests, server.Requests.Length);
        Assert.Empty(Served.Listing(scratch.Root));
    }

    [Fact]
    public void RetryAfter_IsWaitedFor_UnlessItIsVeryLong()
    {
        using var server = new Loopback(request =>
            Reply.Text("", 429, $"Retry-After: {(request.Count == 1 ? 1 : 7200)}")
        );
        var clock = Stopwatch.StartNew();
        Assert.Contains("wait of 120 minutes", Assert.Throws<ServiceException>(() => Get(server.Options)).Message);
        Assert.True(clock.Elapsed.TotalSeconds > 0.95);
        Assert.Equal(2, server.Requests.Length);
    }

    [Theory]
    [InlineData("v1", true)]
    [InlineData(null, true)]
    [InlineData(null, false)]
    public void ACutDownload_IsResumed(string? tag, bool hasLength)
    {
        using var server = new Loopback(request =>
            Reply.File(request, Data, tag) with
            {
                CutAt = 20_000,
                HasLength = hasLength,
            }
        );
        Get(server.Options, listedSize: Data.Length);
        Assert.Equal(Data, Kept);
        Assert.Equal(
            [null, "bytes=20000-", "bytes=40000-"],
            server.Requests.Select(request => request.Header("Range"))
        );
    }

    [Fact]
    public void ASilentServer_TimesOut_AndTheNextRunResumes()
    {
        using var server = new Loopback(request =>
            Reply.File(request, Data, "v1") with
            {
                CutAt = request.Count == 1 ? 5760 : null,
                Stalls = request.Count == 1,
            }
        );
        Assert.Contains(
            "no answer in 2 s",
            Assert
                .Throws<ServiceException>(() =>
                    Get(server.Options with { Retries = 0, Timeout = TimeSpan.FromSeconds(2) })
                )
                .Message
        );
        Assert.False(File.Exists(scratch["a.fits"]));
        Get(server.Options);
        Assert.Equal(Data, Kept);
        Assert.Equal("bytes=5760-", server.Requests[^1].Header("Range"));
    }

    [Theory]
    [InlineData("changes")]
    [InlineData("changes, and ignores If-Range")]
    [InlineData("ignores ranges")]
    [InlineData("gives another range")]
    [InlineData("refuses ranges")]
    public void APart_IsNeverJoinedToTheWrongRest(string fault)
    {
        var other = Served.SmallFits(seed: 1);
        using var server = new Loopback(request =>
            (request.Count, fault) switch
            {
                (1, _) => Reply.File(request, Data, "v1") with { CutAt = 9000 },
                (2, "changes, and ignores If-Range") => Reply.File(
                    request with
                    {
                        Headers = new() { ["Range"] = "bytes=9000-" },
                    },
                    other,
                    "v2"
                ),
                (2, "gives another range") => Reply.File(
                    request with
                    {
                        Headers = new() { ["Range"] = "bytes=100-" },
                    },
                    other,
                    "v1"
                ),
                (2, "ignores ranges") => new(200, other),
                (2, "refuses ranges") => Reply.Text("", 416),
                _ => Reply.File(request, other, "v2"),
            }
        );
        Get(server.Options);
        Assert.Equal(other, Kept);
    }

    [Theory]
    [InlineData("a.fits", Served.ErrorPage, "is a web page, not data: 'Down for maintenance'")]
    [InlineData("a.dat", Served.ErrorPage, "is a web page")]
    [InlineData("a.fits", "{\"detail\": \"no access\"}", "no access")]
    [InlineData("a.fits", "Service unavailable", "is not a FITS file")]
    [InlineData("a.asdf", "Service unavailable", "is not an ASDF file")]
    [InlineData("a.conf", "Service unavailable", "is not a grism configuration")]
    [InlineData("a.tar.gz", "Service unavailable", "is not a gzip file")]
    [InlineData("a.fits", "", "is empty")]
    public void AnErrorWithStatus200_IsNeverKept(string name, string body, string cause)
    {
        using var server = new Loopback(_ => Reply.Text(body));
        Assert.Contains(cause, Assert.Throws<ServiceException>(() => Get(server.Options, name)).Message);
        Assert.Empty(Served.Listing(scratch.Root));
    }

    [Fact]
    public void AFileThatTheServerHoldsTruncated_IsNeverKept()
    {
        using var server = new Loopback(_ => new(200, Data[..28_800]));
        Assert.Contains("is truncated", Assert.Throws<ServiceException>(() => Get(server.Options)).Message);
        Assert.Empty(Served.Listing(scratch.Root));
    }

    [Theory]
    [InlineData(301)]
    [InlineData(302)]
    [InlineData(303)]
    [InlineData(307)]
    [InlineData(308)]
    public void ARedirect_IsFollowed_ButTheTokenStaysWithMast(int status)
    {
        using var store = new Loopback(_ => new(200, Data));
        using var mast = new Loopback(request =>
            Reply.Redirect(status, request.Path == "/moved" ? store.Root + "/a?signed" : "/moved")
        );
        Get(mast.Options with { MastToken = "s3cret" });
        Assert.Equal(Data, Kept);
        Assert.Equal(
            ["token s3cret", "token s3cret"],
            mast.Requests.Select(request => request.Header("Authorization"))
        );
        Assert.Null(Assert.Single(store.Requests).Header("Authorization"));
    }

    [Fact]
    public void TheToken_IsNeverShown_NorSentToAnotherService()
    {
        using var server = new Loopback(request =>
            request.Path.StartsWith("/dust", StringComparison.Ordinal)
                ? Served.Reddening
                : Reply.Text($"bad \u001b[2J{request.Header("Authorization")}", 401)
        );
        var options = server.Options with { MastToken = "s3cret" };
        Assert.EndsWith(
            "(bad [2Jtoken ***); private data need a valid $MAST_TOKEN",
            Assert.Throws<ServiceException>(() => Get(options)).Message
        );
        Assert.DoesNotContain("s3cret", options.ToString());
        new Archive(options).GetEbv(1, 2);
        Assert.Null(server.Requests[^1].Header("Authorization"));
    }

    [Theory]
    [InlineData(false, "more than 10 times")]
    [InlineData(true, "from http to file")]
    public void ARedirect_InACircleOrToAFile_IsRefused(bool toFile, string cause)
    {
        using var server = new Loopback(request =>
            Reply.Redirect(302, toFile ? new Uri(scratch["own.fits"]).AbsoluteUri : request.Target)
        );
        Assert.Contains(cause, Assert.Throws<ServiceException>(() => Get(server.Options)).Message);
    }

    [Fact]
    public void Offline_SendsNothing()
    {
        using var server = new Loopback(_ => new(200, Data));
        Assert.Contains(
            "switched off",
            Assert.Throws<ServiceException>(() => Get(server.Options with { IsOffline = true })).Message
        );
        Assert.Empty(server.Requests);
    }

    [Fact]
    public async Task ASecondDownloadOfOneFile_IsRefused_AndTheFirstCanBeCancelled()
    {
        using var stop = new CancellationTokenSource();
        using var server = new Loopback(_ => new(200, Data) { CutAt = 100, Stalls = true });
        var first = Task.Factory.StartNew(
            () => Get(server.Options with { Cancellation = stop.Token }),
            TaskCreationOptions.LongRunning
        );
        Assert.True(SpinWait.SpinUntil(() => server.Requests.Length > 0, 60_000));
        Assert.Contains("another process", Assert.Throws<IOException>(() => Get(server.Options)).Message);
        await stop.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => first);
    }

    private void Get(ArchiveOptions options, string name = "a.fits", long? listedSize = null) =>
        new Archive(options).Use(web =>
        {
            new Download(options.At(Service.Mast, "api/file"), scratch[name], ListedSize: listedSize).Run(web);
            return true;
        });
}
