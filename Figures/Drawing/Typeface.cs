using System.Reflection;
using ScottPlot;
using SkiaSharp;

namespace Grizli.Functional.Figures.Drawing;

/// <summary>Inter (Rasmus Andersson, SIL Open Font License), embedded so that figures are the same on a machine with no fonts.</summary>
internal sealed class Typeface : IFontResolver
{
    private const string Family = "Grizli Inter";
    private readonly SKTypeface regular = SKTypeface.FromData(SKData.CreateCopy(Unpack("/Assets/Inter-Regular.ttf")));

    /// <summary>The typeface's name. Reading it registers the typeface with ScottPlot.</summary>
    public static string Name { get; } = Register();

    public SKTypeface? CreateTypeface(string fontName, FontWeight weight, FontSlant slant, FontSpacing spacing) =>
        CreateTypeface(fontName, false, false);

    public SKTypeface? CreateTypeface(string fontName, bool bold, bool italic) => fontName == Family ? regular : null;

    private static string Register()
    {
        Fonts.FontResolvers.Insert(0, new Typeface());
        return Family;
    }

    // The package's one resource is an index of (path, offset, size), and then the files.
    private static byte[] Unpack(string wanted)
    {
        using var package = typeof(Typeface).Assembly.GetManifestResourceStream("fonts")!;
        var image = new byte[package.Length];
        package.ReadExactly(image);
        using var reader = new BinaryReader(Assembly.Load(image).GetManifestResourceStream("!AvaloniaResources")!);
        var (indexSize, _, count) = (reader.ReadInt32(), reader.ReadInt32(), reader.ReadInt32());
        var entry = Enumerable
            .Range(0, count)
            .Select(_ => (Path: reader.ReadString(), Offset: reader.ReadInt32(), Size: reader.ReadInt32()))
            .First(file => file.Path == wanted);
        reader.BaseStream.Position = sizeof(int) + indexSize + entry.Offset;
        return reader.ReadBytes(entry.Size);
    }
}
