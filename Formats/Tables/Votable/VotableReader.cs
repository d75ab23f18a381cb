using System.Xml;
using System.Xml.Linq;

namespace Grizli.Functional.Formats.Tables.Votable;

/// <summary>Reads a VOTable's TABLEDATA, BINARY or BINARY2. Nothing outside the file is ever opened, and no entity is expanded.</summary>
internal sealed class VotableReader(string path, XmlReader xml, TableReadOptions options, PaddingBudget allowance)
{
    private readonly List<Part> parts = [];
    private readonly Dictionary<string, object> metadata = [];
    private string? complaint;

    private int Line => ((IXmlLineInfo)xml).LineNumber;

    /// <summary>
    /// Takes text, not bytes. An editor that saves a table in another encoding leaves its XML declaration as it was,
    /// and a parser of bytes would believe the declaration.
    /// </summary>
    public static Table Read(string path, string text, TableReadOptions options)
    {
        // A declaration must open the text, so blank lines move behind it, where they keep the lines' numbers.
        var lead = text.Length - text.AsSpan().TrimStart().Length;
        if (lead > 0 && text.IndexOf('>') is var end and >= 0)
        {
            text = string.Concat(text.AsSpan(lead..(end + 1)), text.AsSpan(0, lead), text.AsSpan(end + 1));
        }

        var settings = new XmlReaderSettings
        {
            DtdProcessing = DtdProcessing.Ignore,
            XmlResolver = null,
            IgnoreComments = true,
            CheckCharacters = false,
        };
        using var xml = XmlReader.Create(new StringReader(text), settings);
        var reader = new VotableReader(path, xml, options, new(text.Length));
        try
        {
            return reader.ReadDocument();
        }
        catch (XmlException error)
        {
            throw new InputException(path, $"is not valid XML: {error.Message}", error);
        }
        catch (FormatException error)
        {
            throw new InputException(path, $"line {reader.Line}: {error.Message}", error);
        }
    }

    private Table ReadDocument()
    {
        if (xml.MoveToContent() != XmlNodeType.Element || xml.LocalName != "VOTABLE")
        {
            throw new InputException(path, $"is not a VOTable: it starts with <{xml.LocalName}>");
        }

        Part? open = null;
        while (!xml.EOF)
        {
            switch (xml.NodeType == XmlNodeType.Element ? xml.LocalName : null)
            {
                case "FIELD" when open is not null:
                    open.Declarations.Add(ReadElement());
                    continue;
                case "INFO" or "PARAM":
                    Note(ReadElement(), open?.Metadata ?? metadata);
                    continue;
                case "TABLE":
                    var like = xml.GetAttribute("ref") is { } id ? parts.Find(part => part.Id == id) : null;
                    parts.Add(
                        open = new Part(
                            xml.GetAttribute("name") ?? xml.GetAttribute("ID") ?? "",
                            xml.GetAttribute("ID"),
                            [.. like?.Declarations ?? []],
                            allowance
                        )
                    );
                    break;
                case "TR" when open is not null:
                    ReadRow(open);
                    break;
                case "BINARY" or "BINARY2" when open is not null:
                    ReadStream(open, flagged: xml.LocalName == "BINARY2");
                    continue;
                case "FITS":
                    throw new FormatException(
                        "the rows are a FITS stream; only TABLEDATA, BINARY and BINARY2 are read"
                    );
                case null when xml is { NodeType: XmlNodeType.EndElement, LocalName: "TABLE" }:
                    open = null;
                    break;
            }

            xml.Read();
        }

        if (complaint is not null && (parts.Count == 0 || metadata.GetValueOrDefault("QUERY_STATUS") is "ERROR"))
        {
            throw new InputException(path, $"holds a service's error: {complaint}");
        }

        var chosen = parts[options.Choose(path, parts.ConvertAll(part => part.Name))];
        var origin = new ColumnOrigin(path, chosen.Lines.Count > 0 ? [.. chosen.Lines] : null);
        return Table.FromFile(
            origin,
            Array.ConvertAll(chosen.Fields, field => field.Build()),
            metadata.Concat(chosen.Metadata)
        );
    }

    /// <summary>
    /// Reads an element, without namespaces and to a limited depth. XNode.ReadFrom would take any depth, and its tree
    /// then overflows the stack.
    /// </summary>
    private XElement ReadElement()
    {
        if (!(xml.Depth < Limits.Nesting))
        {
            throw new FormatException($"the XML has more than {Limits.Nesting} levels");
        }

        var element = new XElement(xml.LocalName);
        var isEmpty = xml.IsEmptyElement;
        while (xml.MoveToNextAttribute())
        {
            element.Add(xml.NamespaceURI == "" ? new XAttribute(xml.LocalName, xml.Value) : null);
        }

        xml.Read();
        while (!isEmpty && xml.NodeType is not (XmlNodeType.EndElement or XmlNodeType.None))
        {
            element.Add(xml.NodeType == XmlNodeType.Element ? ReadElement() : new XText(xml.ReadContentAsString()));
        }

        if (!isEmpty)
        {
            xml.Read();
        }

        return element;
    }

    private void Note(XElement element, Dictionary<string, object> facts)
    {
        var (name, value) = (
            (string?)element.Attribute("name") ?? "",
            ((string?)element.Attribute("value") ?? "").Trim()
        );
        if (name == "Error" || (name, value) is ("QUERY_STATUS", "ERROR"))
        {
            complaint ??= name == "Error" ? value : element.Value.Trim().ReplaceLineEndings(" ");
        }
        else if ((name, value) is ("QUERY_STATUS", "OVERFLOW"))
        {
            options.Notice?.Invoke($"{path}: the service cut the table short (QUERY_STATUS is OVERFLOW)");
        }

        if (name != "" && value != "")
        {
            var kind = element.Attribute("arraysize") is null ? (string?)element.Attribute("datatype") : null;
            (name == "QUERY_STATUS" ? metadata : facts)[name] =
                kind is "short" or "int" or "long" && long.TryParse(value, out var whole) ? whole
                : kind is "float" or "double" && Numbers.TryParse(value, out var real) ? (object)real
                : value;
        }
    }

    private void ReadRow(Part part)
    {
        var (fields, cells, depth) = (part.Fields, 0, xml.Depth);
        part.Lines.Add(Line);
        for (
            var more = !xml.IsEmptyElement && xml.Read();
            more && xml.MoveToContent() == XmlNodeType.Element && xml.Depth > depth;
            cells++
        )
        {
            if (xml.GetAttribute("encoding") is not (null or "none"))
            {
                throw new FormatException("a cell with an encoding of its own is not read");
            }

            var cell = xml.ReadElementContentAsString();
            try
            {
                fields.ElementAtOrDefault(cells)?.Add(cell);
            }
            catch (FormatException error)
            {
                throw new InputException(path, $"line {Line}, column {fields[cells].Name}: {error.Message}", error);
            }
        }

        if (cells != fields.Length)
        {
            throw new InputException(
                path,
                $"line {part.Lines[^1]}: a row has {cells} cells, but the table has {fields.Length} columns"
            );
        }
    }

    private void ReadStream(Part part, bool flagged)
    {
        if (
            xml.IsEmptyElement
            || !xml.Read()
            || xml.MoveToContent() != XmlNodeType.Element
            || xml.GetAttribute("href") is not null
        )
        {
            throw new FormatException("the rows are not in the file, and no link is followed");
        }

        ReadOnlySpan<byte> stream = Convert.FromBase64String(xml.ReadElementContentAsString());
        var fields = part.Fields;
        while (stream.Length is var left and > 0)
        {
            var nulls = VotableField.Take(ref stream, flagged ? (fields.Length + 7) / 8 : 0);
            for (var i = 0; i < fields.Length; i++)
            {
                fields[i].Add(ref stream, flagged && (nulls[i / 8] & (0x80 >> (i % 8))) != 0);
            }

            if (stream.Length == left)
            {
                throw new FormatException("there are rows, but no columns");
            }
        }
    }

    private sealed record Part(string Name, string? Id, List<XElement> Declarations, PaddingBudget PaddingBudget)
    {
        public VotableField[] Fields =>
            field ??= [.. Declarations.Select(element => new VotableField(element, PaddingBudget))];

        public Dictionary<string, object> Metadata { get; } = [];

        public List<int> Lines { get; } = [];
    }
}
