using System.Text;
using System.Xml;
using System.Xml.Linq;
using Grizli.Functional.Formats;
using Grizli.Functional.Pipeline.Web;

namespace Grizli.Functional.Pipeline.Archives;

/// <summary>IRSA's service of Galactic reddening.</summary>
internal static class Dust
{
    /// <summary>E(B−V) at a point, on the scale of Schlafly and Finkbeiner (2011).</summary>
    public static double Ebv(WebSession web, double ra, double dec)
    {
        var address = web.Options.At(
            Service.Dust,
            FormattableString.Invariant($"cgi-bin/DUST/nph-dust?locstr={ra:F5}+{dec:F5}+equ+j2000")
        );
        var reply = web.Ask(address);
        if (Parse(reply) is not { Name.LocalName: "results" } results)
        {
            throw web.Unexpected(address, "the dust service's XML", reply);
        }

        if ((string?)results.Attribute("status") != "ok")
        {
            throw new ServiceException(address, $"the dust service answers: {web.Quote(results.Value)}");
        }

        var value = results.Descendants("refPixelValueSandF").FirstOrDefault()?.Value.Split('(')[0].Trim() ?? "";
        if (!Numbers.TryParse(value, out var ebv) || ebv < 0 || !double.IsFinite(ebv))
        {
            throw new ServiceException(address, "the reply gives no E(B-V)");
        }

        return ebv;
    }

    private static XElement? Parse(byte[] reply)
    {
        try
        {
            // XML allows no blank line before its declaration.
            using var xml = XmlReader.Create(
                TextFile.AsUtf8(reply[Ascii.TrimStart(reply)]),
                new() { DtdProcessing = DtdProcessing.Ignore, XmlResolver = null }
            );
            return XElement.Load(xml);
        }
        catch (XmlException)
        {
            return null;
        }
    }
}
