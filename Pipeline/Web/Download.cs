using System.Globalization;
using System.Net;
using System.Text;

namespace Grizli.Functional.Pipeline.Web;

/// <summary>
/// The download of one file. It is written under a hidden name, from which a later attempt or run resumes, and is
/// renamed only when it is complete and of the right type.
/// </summary>
/// <param name="Address">The file's URL.</param>
/// <param name="Target">The file to make, whose ending says what it must hold.</param>
/// <param name="Sha256">The file's checksum, if known.</param>
/// <param name="ListedSize">
/// The file's length in a listing. It may be stale, so it is used only if the reply does not mark its own end.
/// </param>
internal sealed record Download(Uri Address, string Target, string? Sha256 = null, long? ListedSize = null)
{
    private string Part => Path.Combine(Path.GetDirectoryName(Target)!, $".{Path.GetFileName(Target)}.part");

    private long Received => File.Exists(Part) ? new FileInfo(Part).Length : 0;

    public void Run(WebSession web)
    {
        using var note = Claim();
        try
        {
            if (!File.Exists(Target))
            {
                web.Persist(Address, () => Attempt(web, note));
                File.Move(Part, Target);
            }
        }
        finally
        {
            if (Received == 0)
            {
                File.Delete(Part);
                File.Delete(note.Name);
            }
        }
    }

    private static string Tag(HttpResponseMessage reply) =>
        (
            reply.Headers.ETag is { IsWeak: false } tag
                ? tag.Tag
                : reply.Content.Headers.LastModified?.ToString("R", CultureInfo.InvariantCulture)
        ) ?? "";

    /// <summary>
    /// Opens the file that records where the partial download came from. Holding it open locks out other processes.
    /// </summary>
    private FileStream Claim()
    {
        try
        {
            Directory.CreateDirectory(Path.GetDirectoryName(Target)!);
            return new FileStream(
                Part + ".source",
                FileMode.OpenOrCreate,
                FileAccess.ReadWrite,
                OperatingSystem.IsWindows() ? FileShare.Delete : FileShare.None,
                bufferSize: 0
            );
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new IOException($"{Target}: cannot be written ({error.Message})", error);
        }
    }

    private (string Tag, long? Length)? Recall(FileStream note)
    {
        note.Position = 0;
        using var reader = new StreamReader(note, leaveOpen: true);
        return
            reader.ReadToEnd().Split('\n') is [var address, var tag, var length, ""] && address == Address.AbsoluteUri
            ? (tag, long.TryParse(length, CultureInfo.InvariantCulture, out var bytes) ? bytes : null)
            : null;
    }

    private bool Attempt(WebSession web, FileStream note)
    {
        var earlier = Recall(note);
        var isResumed =
            Received > 0
            && earlier is { } known
            && !(Received >= known.Length)
            && (known.Tag != "" || known.Length is not null)
            && Resume(web, known.Tag, known.Length, note);
        if (!isResumed)
        {
            using var reply = web.Send(Address, null);
            Begin(web, reply, note);
        }

        if (ContentChecks.Fault(Part, Path.GetFileName(Target), Sha256, web.Quote) is { } fault)
        {
            File.Delete(Part);
            throw new ServiceException(Address, $"the reply {fault}") { MayPass = isResumed };
        }

        return true;
    }

    /// <summary>Resumes a partial download. False if the server cannot continue from where it ends.</summary>
    private bool Resume(WebSession web, string tag, long? length, FileStream note)
    {
        var from = Received;
        try
        {
            using var reply = web.Send(Address, null, headers =>
            {
                headers.Range = new(from, null);
                _ = tag != "" && headers.TryAddWithoutValidation("If-Range", tag);
            });
            if (reply.StatusCode != HttpStatusCode.PartialContent)
            {
                Begin(web, reply, note);
                return true;
            }

            if (
                reply.Content.Headers.ContentRange is not { } range
                || range.From != from
                || (length ?? range.Length) != range.Length
                || (Tag(reply) is not "" and var now && tag != "" && now != tag)
            )
            {
                return false;
            }

            Append(web, reply, range.Length);
            return true;
        }
        catch (ServiceException error) when (error.Status == HttpStatusCode.RequestedRangeNotSatisfiable)
        {
            return false;
        }
    }

    private void Begin(WebSession web, HttpResponseMessage reply, FileStream note)
    {
        var length = reply.Content.Headers.ContentLength
            ?? (reply.Headers.TransferEncodingChunked == true ? null : ListedSize);
        File.Delete(Part);
        note.SetLength(0);
        note.Write(
            Encoding.UTF8.GetBytes(FormattableString.Invariant($"{Address.AbsoluteUri}\n{Tag(reply)}\n{length}\n"))
        );
        Append(web, reply, length);
    }

    private void Append(WebSession web, HttpResponseMessage reply, long? length)
    {
        using (var part = new FileStream(Part, FileMode.Append, FileAccess.Write, FileShare.Read, bufferSize: 0))
        {
            web.Copy(Address, reply, part);
            part.Flush(flushToDisk: true);
        }

        if (Received < length && !ContentChecks.IsPage(Part))
        {
            throw new ServiceException(
                Address,
                FormattableString.Invariant($"the reply ends after {Received} of {length} bytes")
            )
            {
                MayPass = true,
            };
        }
    }
}
