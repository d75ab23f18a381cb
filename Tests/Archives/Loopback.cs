using System.Collections.Concurrent;
using System.Globalization;
using System.Net;
using System.Net.Sockets;
using System.Text;
using System.Web;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Web;

namespace Grizli.Functional.Tests.Archives;

/// <summary><paramref name="Count"/> is 1 for the first request of a target, 2 for the second, and so on.</summary>
public sealed record Request(string Method, string Target, Dictionary<string, string> Headers, string Body, int Count)
{
    public string Path => Uri.UnescapeDataString(Target.Split('?')[0]);

    public string? Field(string name) =>
        HttpUtility.ParseQueryString(Method == "POST" ? Body : Target.Split('?').ElementAtOrDefault(1) ?? "")[name];

    public string? Header(string name) => Headers.GetValueOrDefault(name);
}

public sealed record Reply(int Status, byte[] Body, params string[] Headers)
{
    public static Reply NotFound { get; } = Text("<html><body>Not here</body></html>", 404);

    /// <summary>The connection is closed after so many bytes of the body.</summary>
    public int? CutAt { get; init; }

    /// <summary>Whether the connection then stays open and silent.</summary>
    public bool Stalls { get; init; }

    public bool HasLength { get; init; } = true;

    public static Reply Text(string text, int status = 200, params string[] headers) =>
        new(status, Encoding.UTF8.GetBytes(text), headers);

    public static Reply Redirect(int status, string place) => Text("", status, $"Location: {place}");

    /// <summary>As a server that honours ranges gives it.</summary>
    public static Reply File(Request request, byte[] bytes, string? tag = null)
    {
        string[] tags = tag is null ? [] : [$"ETag: \"{tag}\""];
        var from =
            request.Header("Range") is { } range && (request.Header("If-Range") ?? $"\"{tag}\"") == $"\"{tag}\""
                ? int.Parse(range[6..^1], CultureInfo.InvariantCulture)
                : 0;
        return from == 0 ? new(200, bytes, tags)
            : from >= bytes.Length ? Text("", 416)
            : new(206, bytes[from..], [.. tags, $"Content-Range: bytes {from}-{bytes.Length - 1}/{bytes.Length}"]);
    }
}

/// <summary>An HTTP server on a port of this machine, which stands in for every service. It works on bare sockets so that it can misbehave.</summary>
public sealed class Loopback : IDisposable
{
    private readonly TcpListener listener = new(IPAddress.Loopback, 0);
    private readonly ConcurrentQueue<Request> log = [];
    private readonly ConcurrentQueue<string> notices = [];
    private readonly Func<Request, Reply> answer;

    public Loopback(Func<Request, Reply> answer)
    {
        this.answer = answer;
        listener.Start();
        Root = $"http://127.0.0.1:{((IPEndPoint)listener.LocalEndpoint).Port}";
        new Thread(Listen) { IsBackground = true }.Start();
    }

    public string Root { get; }

    public Request[] Requests => [.. log];

    public string Notices => string.Join('\n', notices);

    /// <summary>Every service that has a usual address is here, under its own name.</summary>
    public ArchiveOptions Options =>
        new()
        {
            Addresses = Served.ToDictionary(
                endpoint => endpoint.Service,
                endpoint => new Uri($"{Root}/{endpoint.Name}")
            ),
            IsOffline = false,
            MastToken = null,
            CrdsContext = null,
            RetryDelay = TimeSpan.FromMilliseconds(1),
            Notice = notices.Enqueue,
        };

    public Archive Archive => new(Options);

    /// <summary>The environment in which the tool finds every service here.</summary>
    public Dictionary<string, string?> Variables =>
        Served
            .Select(endpoint => KeyValuePair.Create(endpoint.Variable, (string?)$"{Root}/{endpoint.Name}"))
            .Concat(
                "GRIZLI_OFFLINE GRIZLI_MIRROR_URL MAST_TOKEN MAST_API_TOKEN CRDS_CONTEXT jref"
                    .Split(' ')
                    .Select(name => KeyValuePair.Create(name, (string?)null))
            )
            .ToDictionary();

    private static IEnumerable<Endpoint> Served => Endpoint.All.Where(endpoint => endpoint.Usual is not null);

    public void Dispose() => listener.Dispose();

    private void Listen()
    {
        try
        {
            while (listener.AcceptTcpClient() is var client)
            {
                new Thread(() => Serve(client)) { IsBackground = true }.Start();
            }
        }
        catch (Exception error) when (error is SocketException or InvalidOperationException)
        {
            // It has been disposed.
        }
    }

    private void Serve(TcpClient client)
    {
        using var stream = new NetworkStream(client.Client, ownsSocket: true);
        using var reader = new StreamReader(stream, Encoding.Latin1);
        try
        {
            var request = Read(reader);
            log.Enqueue(request);
            var reply = Answer(request);
            string[] lines =
            [
                $"HTTP/1.1 {reply.Status} {(HttpStatusCode)reply.Status}",
                "Connection: close",
                .. reply.Headers,
                .. reply.HasLength ? [$"Content-Length: {reply.Body.Length}"] : Array.Empty<string>(),
            ];
            stream.Write(Encoding.Latin1.GetBytes(string.Join("\r\n", lines) + "\r\n\r\n"));
            stream.Write(reply.Body.AsSpan(0, Math.Min(reply.CutAt ?? int.MaxValue, reply.Body.Length)));
            _ = reply.Stalls ? reader.Read() : 0;
        }
        catch (IOException)
        {
            // The client has gone.
        }
    }

    private Reply Answer(Request request)
    {
        try
        {
            return answer(request);
        }
        catch (Exception error)
        {
            return Reply.Text(error.ToString(), 400);
        }
    }

    private Request Read(StreamReader reader)
    {
        var first = (reader.ReadLine() ?? throw new EndOfStreamException()).Split(' ');
        var headers = new Dictionary<string, string>(StringComparer.OrdinalIgnoreCase);
        while (reader.ReadLine()?.Split(": ", 2) is [var name, var value])
        {
            headers[name] = value;
        }

        var body = new char[int.Parse(headers.GetValueOrDefault("Content-Length", "0"), CultureInfo.InvariantCulture)];
        _ = body.Length > 0 ? reader.ReadBlock(body) : 0;
        return new(first[0], first[1], headers, new(body), 1 + log.Count(earlier => earlier.Target == first[1]));
    }
}
