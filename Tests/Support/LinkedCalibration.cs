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
    public static Calibration WithFlightNiriss(string data, string folder) => With("niriss", "flight", data, folder);

    /// <summary>The same with Roman's optical models, where <c>calibration fetch roman</c> puts them.</summary>
    public static Calibration WithRoman(string data, string folder) => With("roman", "roman", data, folder);

    private static Calibration With(string observatory, string name, string data, string folder)
    {
        void LinkEntries(string inner, string? except)
        {
            var target = Directory.CreateDirectory(Path.Combine(folder, inner)).FullName;
            foreach (var entry in Directory.GetFileSystemEntries(Path.Combine(data, "calibration", inner)))
            {
                if (Path.GetFileName(entry) != except)
                {
                    File.CreateSymbolicLink(Path.Combine(target, Path.GetFileName(entry)), entry);
                }
            }
        }

        LinkEntries("", except: "CONF");
        LinkEntries("CONF", except: "crds");
        LinkEntries("CONF/crds", except: null);
        Directory.CreateSymbolicLink(
            Path.Combine(folder, "CONF", name),
            Path.Combine(data, "observatories", observatory)
        );
        return new(folder);
    }
}
