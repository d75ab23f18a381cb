namespace Grizli.Functional.Cli;

/// <summary>What the user is told of an exception that ends a command.</summary>
internal static class ErrorMessages
{
    /// <summary>Prints the error on one line, with the stack trace only if verbose. Returns the exit code.</summary>
    public static int Report(Exception error, bool verbose)
    {
        var cause = error;
        while (cause is AggregateException or TypeInitializationException && cause.InnerException is { } inner)
        {
            cause = inner;
        }

        var (message, code) = cause switch
        {
            IOException or UnauthorizedAccessException => (cause.Message, Exit.Failed),
            ArgumentException and not ArgumentNullException => (cause.Message, Exit.WrongCall),
            OutOfMemoryException => ("there is not enough memory", Exit.Failed),
            _ => (
                $"unexpected {cause.GetType().Name}: {cause.Message.ReplaceLineEndings(" ")}{(verbose ? "" : " (--verbose shows where)")}",
                Exit.Failed
            ),
        };
        try
        {
            Console.Error.WriteLine(verbose ? $"grizli: {message}{Environment.NewLine}{error}" : $"grizli: {message}");
        }
        catch (IOException)
        {
            // Standard error is on a full disk too, so the exit code alone has to tell.
        }

        return code;
    }
}
