using Grizli.Functional.Figures.Drawing;

namespace Grizli.Functional.Figures.Spectra;

/// <summary>One strip of a figure of stacks: Data times a stack's data, plus Model times its model.</summary>
internal sealed record StackRow(string Name, StackedSpectrum Stack, double Data = 1, double Model = 0)
{
    /// <summary>The outer edges of the stack's columns, in Å.</summary>
    public Limits Edges
    {
        get
        {
            var margin = 0.5 / Math.Max(1, Stack.Wavelength.Length - 1);
            return Limits.Of(Stack.Wavelength.ToArray()).Padded(margin, margin);
        }
    }

    /// <summary>The name of a strip of one position angle, or of several.</summary>
    public static string NameOf(double? angle) =>
        angle is { } degrees ? $"PA {LabelText.Number(degrees, "0")}°" : "All angles";

    /// <summary>The colour scale that suits a strip, given the pixels of the whole and of the five rows about the trace.</summary>
    /// <remarks>
    /// What is left of a bright neighbour may cross the trace at hundreds of times the noise. So the scale ends no higher than
    /// the noise and the source's own median light allow.
    /// </remarks>
    public static Limits ScaleOf(double[] whole, double[] middle)
    {
        // A neighbour also widens the spread of the pixels, but hardly the steps between them. The median step is 0.95 σ in
        // white noise, and about 0.6 σ in the correlated noise of a stack.
        var step = Limits.Percentile(whole.Zip(whole.Skip(1), (left, right) => Math.Abs(right - left)), 50);
        var noise = step > 0 ? Math.Min(Pictures.Noise(whole), step / 0.6) : Pictures.Noise(whole);
        var bright = Limits.Percentile(middle, 99);
        var most = (6 * noise) + (3 * Math.Max(0, Limits.Percentile(middle, 50)));
        return Pictures.Scale(noise, most > 0 ? Math.Min(bright, most) : bright);
    }

    /// <summary>The strips of one band's stacks.</summary>
    public static StackRow[] Of(StackedSpectrum[] band, StackFigureOptions options)
    {
        var (angles, all) = (
            Array.FindAll(band, stack => stack.Angle is not null),
            Array.Find(band, stack => stack.Angle is null)
        );
        List<StackRow> rows =
        [
            .. angles
                .Where(_ => all is null || (angles.Length > 1 && options.ShowAngles))
                .Select(stack => new StackRow(NameOf(stack.Angle), stack)),
        ];
        if (all is not null)
        {
            rows.Add(new(NameOf(angles.Length == 1 ? angles[0].Angle : null), all));
            if (all.Model is not null && all.Redshift is not null)
            {
                var model = all.Inner.Origin.ModelHoldsLines ? "Model" : "Continuum";
                rows.AddRange(options.ShowModel ? [new(model, all, 0, 1)] : []);
                rows.AddRange(options.ShowResidual ? [new("− " + model.ToLowerInvariant(), all, 1, -1)] : []);
            }
        }

        return [.. rows];
    }

    /// <summary>
    /// The rows to show on each side of the trace: enough for 1.5 times the height of the source's light.
    /// </summary>
    public static int HalfHeight(StackedSpectrum stack)
    {
        var light = stack.Kernel is { } kernel
            ? Enumerable
                .Range(0, kernel.Rows)
                .Count(row => Enumerable.Range(0, kernel.Columns).Any(column => kernel[row, column] > 0))
            : int.MaxValue;
        return (int)Math.Min(stack.Science.Rows / 2, Math.Max(11, 0.75 * light));
    }

    /// <summary>The colour scale that suits the stack's data.</summary>
    public Limits Scale(int half)
    {
        var data = new StackRow(Name, Stack);
        return ScaleOf(data.Cells(half).Flat(), data.Cells(2).Flat());
    }

    public double[,] Cells(int half)
    {
        var (science, weight, model) = (Stack.Science, Stack.Weight, Stack.Model);
        return Pictures.Window(
            science.Rows,
            science.Columns,
            new((int)Math.Round(Stack.TraceRow) - half, 0, (2 * half) + 1, science.Columns),
            (row, column) =>
                weight[row, column] > 0
                    ? (Data * science[row, column]) + (Model == 0 ? 0 : Model * model![row, column])
                    : double.NaN
        );
    }
}
