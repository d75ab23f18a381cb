using System.Net;

namespace Grizli.Functional.Pipeline;

/// <summary>An outside service that could not be reached, refused, or sent something else than what was asked for.</summary>
public sealed class ServiceException : IOException
{
    internal ServiceException(Uri address, string cause, Exception? inner = null)
        : base($"{address.AbsoluteUri}: {cause}", inner) => (Address, Cause) = (address, cause);

    /// <summary>The address requested, before any redirect.</summary>
    public Uri Address { get; }

    /// <summary>What went wrong.</summary>
    public string Cause { get; }

    /// <summary>The HTTP status of the reply, if that was the error.</summary>
    public HttpStatusCode? Status { get; internal init; }

    /// <summary>Whether the same request may succeed later.</summary>
    internal bool MayPass { get; init; }

    /// <summary>Whether no connection was made.</summary>
    internal bool IsUnreachable { get; init; }

    internal TimeSpan? RetryAfter { get; init; }
}
