using Grizli.Functional.Formats;

namespace Grizli.Functional.Pipeline;

/// <summary>A setting's value as it was written: after a flag, in a header or in a YAML file.</summary>
/// <param name="Name">The flag or the key, for messages.</param>
/// <param name="Texts">The one value, or the items of a list.</param>
internal sealed record GivenValue(string Name, string[] Texts)
{
    /// <summary>The key of a YAML file, if the value is from one.</summary>
    public Parameter? Source { get; init; }

    /// <summary>Called with each list item that has no effect here.</summary>
    public Action<string> Ignore { get; init; } = _ => { };

    public string Only()
    {
        if (Texts is not [var only])
        {
            throw Fault($"{Name} takes one value, not {Texts.Length}");
        }

        return only;
    }

    public GivenValue Item(string text) => this with { Texts = [text] };

    public Exception Fault(string cause) => Source is null ? new ArgumentException(cause) : Source.Fault(cause);
}
