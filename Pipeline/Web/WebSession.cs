using System.Collections.Concurrent;
using System.Net;
using System.Net.Http.Headers;
using System.Text;
using System.Text.RegularExpressions;
using Polly;
using Polly.Retry;

namespace Grizli.Functional.Pipeline.Web;

/// <summary>
/// The HTTP session of one task: redirects, waits and retries. Every failure of a server is a
/// <see cref="ServiceException"/>.
/// </summary>
internal sealed partial class WebSession(ArchiveOptions options) : IDisposable
{
    private const int MostRedirects = 10;

    /// <summary>A server is given up after this many consecutive requests have used up their retries.</summary>
    private const int MostFailures = 3;

    private const long LongestReply = 1 << 29;

    private static readonly TimeSpan LongestWait = TimeSpan.FromMinutes(5);

    private readonly HttpClient remote = Client(useProxy: true);
    private readonly HttpClient local = Client(useProxy: false);
    private readonly ConcurrentDictionary<string, (int Count, string Cause)> failures = new(StringComparer.Ordinal);
    private readonly Lock speaking = new();

    public ArchiveOptions Options => options;

    private string? Token => options.MastToken?.Trim() is { Length: > 0 } token ? token : null;

    public static Func<HttpContent> Form(params (string Name, string Value)[] fields) =>
        () => new FormUrlEncodedContent(fields.Select(field => KeyValuePair.Create(field.Name, field.Value)));

    public void Tell(string notice)
    {
        lock (speaking)
        {
            options.Notice?.Invoke(notice);
        }
    }

    /// <summary>
    /// A server's message as one short line, without markup, terminal control codes or the MAST token.
    /// </summary>
    public string Quote(string text)
    {
        var plain = WebUtility.HtmlDecode(Markup().Replace(text[..Math.Min(text.Length, 1 << 14)], " "));
        plain = Blanks()
            .Replace(Token is null ? plain : plain.Replace(Token, "***", StringComparison.Ordinal), " ")
            .Trim();
        return plain.Length > 300 ? plain[..300] + "…" : plain;
    }

    /// <summary>The exception for a reply that is not <paramref name="wanted"/>.</summary>
    public ServiceException Unexpected(Uri address, string wanted, ReadOnlySpan<byte> reply) =>
        new(
            address,
            $"the reply is not {wanted}, but {(reply.IsEmpty ? "empty" : $"'{Quote(Encoding.UTF8.GetString(reply[..Math.Min(reply.Length, 1 << 14)]))}'")}"
        );

    /// <summary>The whole reply to a GET, or to a POST of <paramref name="body"/>.</summary>
    public byte[] Ask(Uri address, Func<HttpContent>? body = null) => Persist(address, () =>
        {
            using var reply = Send(address, body);
            using var bytes = new MemoryStream();
            if (!Copy(address, reply, bytes, LongestReply))
            {
                throw new ServiceException(address, "the reply is over 512 MB");
            }

            return bytes.ToArray();
        });

    /// <summary>Repeats an attempt while its failure is transient and retries are left.</summary>
    public T Persist<T>(Uri address, Func<T> attempt)
    {
        options.Cancellation.ThrowIfCancellationRequested();
        var server = Origin(address);
        if (options.IsOffline)
        {
            throw new ServiceException(address, "not asked, as the network is switched off ($GRIZLI_OFFLINE)");
        }

        if (failures.TryGetValue(server, out var earlier) && earlier.Count >= MostFailures)
        {
            throw new ServiceException(address, $"not asked, as the server keeps failing ({earlier.Cause})");
        }

        try
        {
            var result = Retries().Execute(_ => attempt(), options.Cancellation);
            failures.TryRemove(server, out _);
            return result;
        }
        catch (ServiceException error) when (error.MayPass || error.IsUnreachable)
        {
            var weight =
                error.IsUnreachable ? MostFailures
                : error.Status is null ? 0
                : 1;
            failures.AddOrUpdate(server, (weight, error.Cause), (_, old) => (old.Count + weight, error.Cause));
            throw;
        }
    }

    /// <summary>
    /// Sends one request and follows its redirects. Returns once the headers of a successful reply have arrived.
    /// </summary>
    public HttpResponseMessage Send(Uri address, Func<HttpContent>? body, Action<HttpRequestHeaders>? prepare = null)
    {
        var place = address;
        for (var hop = 0; hop <= MostRedirects; hop++)
        {
            using var request = new HttpRequestMessage(body is null ? HttpMethod.Get : HttpMethod.Post, place)
            {
                Content = body?.Invoke(),
            };
            prepare?.Invoke(request.Headers);
            if (
                Token is not null
                && options.At(Service.Mast, "api/").IsBaseOf(address)
                && Origin(place) == Origin(address)
            )
            {
                request.Headers.TryAddWithoutValidation("Authorization", $"token {Token}");
            }

            var client = place.IsLoopback ? local : remote;
            var reply = Await(address, stop => new ValueTask<HttpResponseMessage>(
                client.SendAsync(request, HttpCompletionOption.ResponseHeadersRead, stop)
            ));
            if (reply.IsSuccessStatusCode)
            {
                return reply;
            }

            using (reply)
            {
                if (
                    (int)reply.StatusCode is not (301 or 302 or 303 or 307 or 308)
                    || !Uri.TryCreate(place, reply.Headers.Location, out var next)
                )
                {
                    throw Refusal(address, reply);
                }

                if (next.Scheme != Uri.UriSchemeHttps && next.Scheme != place.Scheme)
                {
                    throw new ServiceException(
                        address,
                        $"it redirects from {place.Scheme} to {next.Scheme}, which is not followed"
                    );
                }

                place = next;
                body = (int)reply.StatusCode is 307 or 308 ? body : null;
            }
        }

        throw new ServiceException(address, $"it redirects more than {MostRedirects} times");
    }

    /// <summary>Copies a reply's body. False if it stopped because there is more than <paramref name="most"/>.</summary>
    public bool Copy(Uri address, HttpResponseMessage reply, Stream target, long most = long.MaxValue)
    {
        var source = Await(address, stop => new ValueTask<Stream>(reply.Content.ReadAsStreamAsync(stop)));
        var buffer = new byte[1 << 16];
        while (most >= 0 && Await(address, stop => source.ReadAsync(buffer, stop)) is var count and > 0)
        {
            target.Write(buffer, 0, count);
            most -= count;
        }

        return most >= 0;
    }

    public void Wait(TimeSpan time) => Task.Delay(time, options.Cancellation).GetAwaiter().GetResult();

    public void Dispose()
    {
        remote.Dispose();
        local.Dispose();
    }

    private static HttpClient Client(bool useProxy) =>
        new(
            new SocketsHttpHandler
            {
                AllowAutoRedirect = false,
                UseCookies = false,
                UseProxy = useProxy,
                ConnectTimeout = TimeSpan.FromSeconds(30),
            }
        )
        {
            Timeout = Timeout.InfiniteTimeSpan,
            DefaultRequestHeaders =
            {
                UserAgent = { new("Grizli.Functional", typeof(WebSession).Assembly.GetName().Version!.ToString(3)) },
            },
        };

    private static string Origin(Uri address) =>
        address.GetComponents(UriComponents.SchemeAndServer, UriFormat.UriEscaped);

    [GeneratedRegex(
        @"<(script|style)\b.*?</\1>|<!\[CDATA\[|\]\]>|<[^<>]*>",
        RegexOptions.Singleline | RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
    )]
    private static partial Regex Markup();

    [GeneratedRegex(@"[\s\p{C}]+")]
    private static partial Regex Blanks();

    private ResiliencePipeline Retries() =>
        options.Retries == 0
            ? ResiliencePipeline.Empty
            : new ResiliencePipelineBuilder()
                .AddRetry(
                    new RetryStrategyOptions
                    {
                        ShouldHandle = new PredicateBuilder().Handle<ServiceException>(error =>
                            error.MayPass && !(error.RetryAfter > LongestWait)
                        ),
                        MaxRetryAttempts = options.Retries,
                        BackoffType = DelayBackoffType.Exponential,
                        Delay = options.RetryDelay,
                        MaxDelay = LongestWait,
                        DelayGenerator = retry => new((retry.Outcome.Exception as ServiceException)?.RetryAfter),
                        OnRetry = retry =>
                        {
                            Tell(
                                FormattableString.Invariant(
                                    $"{retry.Outcome.Exception?.Message}; trying again in {retry.RetryDelay.TotalSeconds:0.##} s"
                                )
                            );
                            return default;
                        },
                    }
                )
                .Build();

    private ServiceException Refusal(Uri address, HttpResponseMessage reply)
    {
        using var body = new MemoryStream();
        var (code, retry) = ((int)reply.StatusCode, reply.Headers.RetryAfter);
        Copy(address, reply, body, 1 << 14);
        var wait = retry?.Delta ?? (retry?.Date - (reply.Headers.Date ?? DateTimeOffset.UtcNow));
        var cause =
            $"HTTP {code} {Quote(reply.ReasonPhrase ?? "")}".TrimEnd()
            + (
                code != 404 && Quote(Encoding.UTF8.GetString(body.ToArray())) is { Length: > 0 } words
                    ? $" ({words})"
                    : ""
            )
            + (
                wait > LongestWait
                    ? FormattableString.Invariant($"; it asks for a wait of {wait.Value.TotalMinutes:0} minutes")
                    : ""
            )
            + (
                code is 401 or 403 && options.At(Service.Mast, "api/").IsBaseOf(address)
                    ? "; private data need a valid $MAST_TOKEN"
                    : ""
            );
        return new(address, cause)
        {
            Status = reply.StatusCode,
            MayPass = code is 408 or 429 or (>= 500 and not 501),
            RetryAfter = wait > TimeSpan.Zero ? wait : null,
        };
    }

    /// <summary>Waits for one step on the network, for no longer than the timeout.</summary>
    private T Await<T>(Uri address, Func<CancellationToken, ValueTask<T>> step)
    {
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(options.Cancellation);
        limit.CancelAfter(options.Timeout);
        try
        {
            return step(limit.Token).AsTask().GetAwaiter().GetResult();
        }
        catch (OperationCanceledException error) when (!options.Cancellation.IsCancellationRequested)
        {
            var cause = limit.IsCancellationRequested
                ? FormattableString.Invariant($"no answer in {options.Timeout.TotalSeconds:0.##} s")
                : "cannot be reached (no connection in 30 s)";
            throw new ServiceException(address, cause, error)
            {
                MayPass = true,
                IsUnreachable = !limit.IsCancellationRequested,
            };
        }
        catch (HttpRequestException error)
            when (error.HttpRequestError
                    is HttpRequestError.NameResolutionError
                        or HttpRequestError.ConnectionError
                        or HttpRequestError.SecureConnectionError
                        or HttpRequestError.ProxyTunnelError
            )
        {
            throw new ServiceException(address, $"cannot be reached ({Quote(error.GetBaseException().Message)})", error)
            {
                MayPass = error.HttpRequestError == HttpRequestError.ConnectionError,
                IsUnreachable = true,
            };
        }
        catch (Exception error) when (error is HttpRequestException or IOException)
        {
            throw new ServiceException(
                address,
                $"the connection was cut ({Quote(error.GetBaseException().Message)})",
                error
            )
            {
                MayPass = true,
            };
        }
    }
}
