using System.Globalization;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Products;

/// <summary>Reads a <c>stack.fits</c>: ours, or that of any version of Python grizli.</summary>
internal static class StackReader
{
    public static bool Holds(FitsFile file) => file[0].Header.Contains("NGRISM") && file.Find("WHT") is not null;

    public static (ProductLabel Label, Stack[] Stacks) Read(string path)
    {
        using var file = FitsFile.Open(path);
        return Read(file);
    }

    public static (ProductLabel Label, Stack[] Stacks) Read(FitsFile file)
    {
        var path = file.Path;
        if (!Holds(file))
        {
            throw new InputException(path, "it is no file of stacks: it lacks NGRISM or a WHT extension");
        }

        return (
            ProductLabel.Read(file),
            [
                .. file.Where(hdu => hdu.Name == "SCI")
                    .Select(hdu => Interop.WithFileErrors(path, () => Read(file, hdu), $"stack {hdu.Version}: ")),
            ]
        );
    }

    private static Stack Read(FitsFile file, Hdu science)
    {
        var (header, signal) = (science.Header, science.ReadGrid<float>());
        var name = science.Version?.Split(',') ?? throw new ArgumentException("EXTVER is missing");
        double Number(string key)
        {
            if (header.GetDouble(key) is not { } value || !double.IsFinite(value))
            {
                throw new ArgumentException($"{key} is missing");
            }

            return value;
        }
        Grid<float>? Layer(string extension)
        {
            var grid = file.Find(extension, science.Version)?.ReadGrid<float>();
            Grid.checkShape(extension, signal.Rows, signal.Columns, grid ?? signal);
            return grid;
        }

        // The earliest stack files gave wavelengths in Å, not µm.
        var unit = Number("CRVAL1") < 100 ? StackFile.Micron : 1;
        var axes = new StackAxes(
            unit * Number("CRVAL1"),
            unit * Number("CD1_1"),
            Number("CRPIX1") - 1,
            Number("CRPIX2") - 1,
            header.GetDouble("CD2_2") ?? 1
        );
        Check.positive("CD1_1", axes.WaveStep);
        Check.positive("CD2_2", axes.RowStep);
        return new(
            stackBand: name[0],
            stackAngle: name.Length > 1 ? Parse(name[1], "the angle in EXTVER") : null,
            axes,
            isFlambda: header.GetBoolean("ISFLAM") ?? false,
            signal,
            precision: Layer("WHT") ?? throw new ArgumentException("WHT is missing"),
            neighbours: Layer("CONTAM").ToOption(),
            stackModel: Layer("MODEL").ToOption(),
            lineImage: (file.Find("KERNEL", science.Version)?.ReadGrid<float>()).ToOption(),
            columnOffsets: ReadOffsets(header, signal.Columns),
            origin: ReadOrigin(
                header,
                axes,
                signal.Columns,
                file.Find("MODEL", science.Version)?.Header.GetDouble("REDSHIFT")
            )
        );
    }

    private static double Parse(string text, string what)
    {
        if (!double.TryParse(text, CultureInfo.InvariantCulture, out var value) || !double.IsFinite(value))
        {
            throw new ArgumentException($"{what} is '{text}', which is no number");
        }

        return value;
    }

    private static double[] ReadOffsets(FitsHeader header, int columns)
    {
        var offsets = header
            .GetString(StackFile.Offsets)
            ?.Split(' ', StringSplitOptions.RemoveEmptyEntries)
            .Select(text => Parse(text, StackFile.Offsets) / 100)
            .ToArray();
        Check.sameLength(StackFile.Offsets, columns, offsets?.Length ?? columns);
        return offsets ?? new double[columns];
    }

    private static StackOrigin ReadOrigin(FitsHeader header, StackAxes axes, int columns, double? redshift) =>
        new(
            stackMembers:
            [
                .. ProductLabel
                    .Numbered(header, "FILE")
                    .Select(
                        (name, i) =>
                            new StackMember(
                                name,
                                header.GetString($"GRIS{i + 1:0000}") ?? "",
                                header.GetDouble($"PA{i + 1:0000}") ?? 0
                            )
                    ),
            ],
            stackSeconds: header.GetDouble("EXPTIME") ?? 0,
            configurationName: header.GetString("CONF") ?? "",
            stackOrder: header.GetString("BEAM") ?? "A",
            nativeStep: Math.Abs(header.GetDouble("DLAM0") ?? (axes.WaveStep / axes.RowStep)),
            stackPixelArea: header.GetDouble(StackFile.PixelArea) ?? 1,
            stackRange: new(
                (StackFile.Micron * header.GetDouble("WMIN")) ?? StackModule.waveAt(axes, 0),
                (StackFile.Micron * header.GetDouble("WMAX")) ?? StackModule.waveAt(axes, columns),
                axes.WaveStep / axes.RowStep
            ),
            stackKernel: header.GetString("DRIZKRNL") ?? "",
            stackPixfrac: header.GetDouble("PIXFRAC") ?? 1,
            stackContamination: header.GetDouble("FCONTAM") ?? 0,
            modelRedshift: redshift.ToOption(),
            modelHoldsLines: false
        );
}
