namespace Grizli.Functional.Tests.Support;

/// <summary>A calibration folder of links to the real data.</summary>
public static class LinkedCalibration
{
    /// <summary>
    /// Links the real calibration's entries, and NIRISS's flight set besides. <c>CONF/crds</c> is a folder of its own,
    /// so that a fetch writes nothing into the real data.
    /// </summary>
    /// <param name="data">The folder of the real data.</param>
    /// <param name="folder">The folder to make.</param>
    public static Calibration WithFlightNiriss(string data, string folder)
    {
        LinkEntries(Path.Combine(data, "calibration"), folder, except: "CONF");
        LinkEntries(Path.Combine(data, "calibration/CONF"), Path.Combine(folder, "CONF"), except: "crds");
        LinkEntries(Path.Combine(data, "calibration/CONF/crds"), Path.Combine(folder, "CONF/crds"), except: null);
        Directory.CreateSymbolicLink(Path.Combine(folder, "CONF/flight"), Path.Combine(data, "observatories/niriss"));
        return new(folder);
    }

    /// <summary>The templates and the like, with Roman's optical models where <c>calibration fetch roman</c> puts them.</summary>
    public static Calibration WithRoman(string data, string folder)
    {
        LinkEntries(Path.Combine(data, "calibration"), folder, except: "CONF");
        LinkEntries(Path.Combine(data, "observatories/roman"), Path.Combine(folder, "CONF/roman"), except: null);
        return new(folder);
    }

    private static void LinkEntries(string source, string target, string? except)
    {
        Directory.CreateDirectory(target);
        foreach (var entry in Directory.GetFileSystemEntries(source).Where(entry => Path.GetFileName(entry) != except))
        {
            File.CreateSymbolicLink(Path.Combine(target, Path.GetFileName(entry)), entry);
        }
    }
}
