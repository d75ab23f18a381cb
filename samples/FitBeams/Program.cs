// Fits a beams file with the calibration in $GRIZLI or, given none, a galaxy that it makes up:
//
//     dotnet run --project samples/FitBeams -- [FILE]
using Grizli.Functional;

var calibration = Calibration.FromEnvironment();
var galaxy = args.Length > 0 ? MultiBeam.Load(args, calibration) : Simulate(z: 2.2);

var fit = galaxy.FitRedshift(new RedshiftOptions { Range = (0.05, 3.4) });
Console.WriteLine(galaxy);
Console.WriteLine(FormattableString.Invariant($"z = {fit.Best:F4}"));
foreach (var (name, line) in fit.Lines.Where(line => line.Value.Flux > 3 * line.Value.Error))
{
    Console.WriteLine($"{name}: {line} erg/s/cm2");
}

foreach (var warning in fit.Warnings)
{
    Console.WriteLine($"warning {warning}");
}

MultiBeam Simulate(double z)
{
    var thumbnail = new float[16, 16];
    thumbnail[7, 7] = 2e-19f;
    thumbnail[7, 8] = thumbnail[8, 7] = 1e-19f;
    var disperser = new GrismDisperser(GrismConf.Ideal, new Image<float>(thumbnail));

    var lines = Template.Line("OIII").Spectrum.Scale(3e-16).Add(Template.Line("OII").Spectrum.Scale(1e-16));
    var spectrum = new Spectrum([1000, 9000], [1e-18, 1e-18]).Add(lines).Redshift(z);
    var noise = new Random(1);
    var science = disperser.Disperse(spectrum).Map(rate => (float)(rate + (0.1 * (noise.NextDouble() - 0.5))));
    return new MultiBeam([new BeamCutout(disperser, science, error: science.Map(_ => 0.03f))], calibration);
}
