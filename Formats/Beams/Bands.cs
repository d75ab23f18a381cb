namespace Grizli.Functional.Formats.Beams;

/// <summary>Names, PHOTFLAM and pivot wavelengths of imaging filters.</summary>
internal static class Bands
{
    /// <summary>A filter's standard name: F115W from "f115w-clear".</summary>
    public static string Name(string? filter) => Instruments.Elements.Parse(filter ?? "").Band ?? "";

    /// <summary>
    /// PHOTFLAM in erg/cm²/Å per electron: STScI's calibration of WFC3/IR and ACS/WFC, as in Python grizli.
    /// </summary>
    public static double? Photflam(string band) =>
        band switch
        {
            "F098M" => 6.050132e-20,
            "F105W" => 3.038658e-20,
            "F110W" => 1.527413e-20,
            "F125W" => 2.248341e-20,
            "F140W" => 1.473715e-20,
            "F160W" => 1.927564e-20,
            "F435W" => 3.187148e-19,
            "F606W" => 7.893359e-20,
            "F775W" => 1.008847e-19,
            "F814W" => 7.076763e-20,
            _ => null,
        };

    /// <summary>The pivot wavelength in Å of a WFC3/IR or ACS/WFC band.</summary>
    public static double? Photplam(string band) =>
        band switch
        {
            "F098M" => 9864.72,
            "F105W" => 10551.05,
            "F110W" => 11534.46,
            "F125W" => 12486.06,
            "F140W" => 13922.91,
            "F160W" => 15369.18,
            "F435W" => 4328.26,
            "F606W" => 5921.66,
            "F775W" => 7693.30,
            "F814W" => 8058.78,
            _ => null,
        };
}
