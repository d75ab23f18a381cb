using System.Security.Cryptography;
using System.Text;
using System.Text.RegularExpressions;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Pipeline.Web;

/// <summary>Checks that a downloaded file and its name must pass for the file to be kept.</summary>
internal static partial class ContentChecks
{
    /// <summary>
    /// Whether a name is a plain file name: not hidden, and unable to lead out of the folder that it is joined to.
    /// </summary>
    public static bool IsPlainName(string name) => PlainName().IsMatch(name);

    public static bool IsPage(string path) => Head(path).TrimStart('\ufeff', ' ', '\t', '\r', '\n') is ['<' or '{', ..];

    public static string Sha256(string path)
    {
        using var file = InputFile.Open(path);
        return Convert.ToHexStringLower(SHA256.HashData(file));
    }

    /// <summary>Why a file is not what its <paramref name="name"/> promises, as the rest of a sentence. Null if it is.</summary>
    public static string? Fault(string path, string name, string? sha256 = null, Func<string, string>? quote = null)
    {
        bool Is(params string[] endings) =>
            endings.Any(ending => name.EndsWith(ending, StringComparison.OrdinalIgnoreCase));
        try
        {
            var head = Head(path);
            var fault =
                head == "" ? "is empty"
                : IsPage(path) ? $"is a web page, not data{(quote is null ? "" : $": '{quote(head)}'")}"
                : Is(".asdf") && !head.StartsWith("#ASDF", StringComparison.Ordinal) ? "is not an ASDF file"
                : Is(".tar.gz") && head[0] != '\x1f' ? "is not a gzip file"
                : sha256 is not null && Sha256(path) is var actual && actual != sha256
                    ? $"has the SHA-256 checksum {actual}, not {sha256}"
                : Is(".conf")
                && !new KeywordFile(path).Keywords.Any(key =>
                    key.StartsWith("BEAM", StringComparison.OrdinalIgnoreCase)
                )
                    ? "is not a grism configuration"
                : null;
            if (fault is null && Is(".fits", ".fits.gz"))
            {
                FitsFile.Open(path).Dispose();
            }

            return fault;
        }
        catch (InputException error)
        {
            return error.Cause.StartsWith("is ", StringComparison.Ordinal) ? error.Cause : $"is damaged: {error.Cause}";
        }
    }

    private static string Head(string path)
    {
        using var file = InputFile.Open(path);
        var head = new byte[4096];
        return Encoding.UTF8.GetString(head, 0, file.ReadAtLeast(head, head.Length, throwOnEndOfStream: false));
    }

    [GeneratedRegex(@"\A[A-Za-z0-9_][A-Za-z0-9._+-]{0,199}\z")]
    private static partial Regex PlainName();
}
