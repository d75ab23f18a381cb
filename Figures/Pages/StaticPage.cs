using System.Net;
using System.Security.Cryptography;
using System.Text;

namespace Grizli.Functional.Figures.Pages;

/// <summary>What our pages share: one file, with its style and its script inside it, that needs no network.</summary>
internal static class StaticPage
{
    /// <summary>The first bytes of every page, by which a file is known as ours.</summary>
    public const string Opening =
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n<meta name=\"generator\" content=\"Grizli.Functional\">\n";

    /// <param name="title">Plain text.</param>
    /// <param name="style">CSS.</param>
    /// <param name="body">HTML.</param>
    /// <param name="scripts">The names of embedded scripts, which run as one.</param>
    /// <param name="loadsFiles">Whether the page may also run scripts from the disk or the server that it came from.</param>
    public static string Render(string title, string style, string body, string[] scripts, bool loadsFiles = false)
    {
        var script = string.Concat(scripts.Prepend("page.js").Select(Resource));

        // With this policy the browser runs no other script, and fetches nothing but local images.
        var hash = Convert.ToBase64String(SHA256.HashData(Encoding.UTF8.GetBytes(script)));
        var policy =
            $"default-src 'none'; img-src 'self' file: data:; style-src 'unsafe-inline'; script-src 'sha256-{hash}'{(loadsFiles ? " 'self' file:" : "")}";
        return $"""
            {Opening}<meta http-equiv="Content-Security-Policy" content="{policy}">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <link rel="icon" href="data:,">
            <title>{WebUtility.HtmlEncode(title)}</title>
            <style>{style.Replace("</", @"<\/", StringComparison.Ordinal)}</style>
            </head>
            <body>
            {body}
            <script>{script}</script>
            </body>
            </html>

            """;
    }

    public static string Resource(string name)
    {
        using var reader = new StreamReader(typeof(StaticPage).Assembly.GetManifestResourceStream(name)!);
        return reader.ReadToEnd().ReplaceLineEndings("\n");
    }
}
