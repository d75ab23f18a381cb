using Grizli.Functional.Pipeline.Web;

namespace Grizli.Functional.Pipeline;

/// <summary>The addresses of the outside services, and the retries and timeouts of requests.</summary>
public sealed record ArchiveOptions
{
    /// <summary>Addresses that override both the defaults and the environment's.</summary>
    public IReadOnlyDictionary<Service, Uri> Addresses { get; init; } = new Dictionary<Service, Uri>();

    /// <summary>
    /// The token for proprietary data, sent only to MAST. By default, <c>$MAST_TOKEN</c> or <c>$MAST_API_TOKEN</c>.
    /// </summary>
    public string? MastToken { get; init; } = Variable("MAST_TOKEN") ?? Variable("MAST_API_TOKEN");

    /// <summary>
    /// The CRDS context that chooses JWST's reference files, such as <c>jwst_1293.pmap</c>. By default,
    /// <c>$CRDS_CONTEXT</c>, or else the current context.
    /// </summary>
    public string? CrdsContext { get; init; } = Variable("CRDS_CONTEXT");

    /// <summary>Whether every request fails at once, without being sent. By default, whether <c>$GRIZLI_OFFLINE</c> is set, and not to 0.</summary>
    public bool IsOffline { get; init; } = Variable("GRIZLI_OFFLINE") is not (null or "0");

    /// <summary>How many times a request is retried after a transient failure.</summary>
    public int Retries { get; init; } = 4;

    /// <summary>
    /// The wait before the first retry, which doubles each time. A server's <c>Retry-After</c> replaces it.
    /// </summary>
    public TimeSpan RetryDelay { get; init; } = TimeSpan.FromSeconds(1);

    /// <summary>How long a server may be silent, or MAST may go on executing one query.</summary>
    public TimeSpan Timeout { get; init; } = TimeSpan.FromMinutes(10);

    /// <summary>How many files are downloaded at a time.</summary>
    public int Connections { get; init; } = 4;

    /// <summary>Receives messages on retries and on what was left out. It is called by one thread at a time.</summary>
    public Action<string>? Notice { get; init; }

    /// <summary>Stops the work. A download that was under way is resumed by the next call.</summary>
    public CancellationToken Cancellation { get; init; }

    /// <summary>The addresses that were given. The token is never shown.</summary>
    public override string ToString() =>
        $"ArchiveOptions {{ {string.Join(", ", Addresses.Select(pair => $"{pair.Key} = {pair.Value}"))} }}";

    internal Uri? Root(Service service)
    {
        var endpoint = Endpoint.Of(service);
        return Addresses.TryGetValue(service, out var given)
                ? Endpoint.Parse($"the address of {service}", given.OriginalString)
            : (Variable(endpoint.Variable) ?? endpoint.Usual) is { } text
                ? Endpoint.Parse("$" + endpoint.Variable, text)
            : null;
    }

    /// <summary>An address under a service's root. <paramref name="relative"/> must already be escaped.</summary>
    internal Uri At(Service service, string relative) => new($"{Root(service)!.AbsoluteUri.TrimEnd('/')}/{relative}");

    internal void Validate()
    {
        Core.Check.notNegative("the number of retries", Retries);
        Core.Check.notNegative("the delay before a retry", RetryDelay.TotalSeconds);
        Core.Check.positive("the timeout", Timeout.TotalSeconds);
        Core.Check.positive("the number of connections", Connections);
        if (Timeout > TimeSpan.FromDays(1) || RetryDelay > TimeSpan.FromDays(1))
        {
            throw new ArgumentException("neither the timeout nor the delay before a retry may be over a day");
        }

        if (MastToken?.Trim().AsSpan().ContainsAnyExceptInRange('!', '~') == true)
        {
            throw new ArgumentException("the MAST token has a space or a character that no token has");
        }

        foreach (var endpoint in Endpoint.All)
        {
            _ = Root(endpoint.Service);
        }
    }

    private static string? Variable(string name) => Calibration.Variable(name);
}
