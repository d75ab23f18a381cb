using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Pipeline.Injections;

/// <summary>The folder of an injection's results. It is checked before the work begins.</summary>
internal sealed class InjectionFiles
{
    private readonly InjectionOptions options;
    private readonly string folder,
        truth,
        results,
        completeness,
        figure,
        beamsFolder;
    private readonly ProductFolder beams;

    /// <exception cref="IOException">A result may not be written.</exception>
    public InjectionFiles(FieldLayout layout, InjectionOptions options, string[] inputs)
    {
        folder = options.OutputFolder ?? Path.Combine(layout.Folder, "Injections");
        string Named(string name) => Path.Combine(folder, name);
        (truth, results, completeness, figure, beamsFolder) = (
            Named("truth.csv"),
            Named("results.fits"),
            Named("completeness.csv"),
            Named("completeness.png"),
            Named("Beams")
        );
        (this.options, beams) = (options, new(beamsFolder, options.Run.Overwrite, inputs));
        if (File.Exists(folder))
        {
            throw new IOException($"{folder}: is a file, and the results need a folder");
        }

        // A later run of the field would take files in these folders for its own.
        string[] stages = [layout.Raw, layout.Prep, layout.Extractions];
        if (
            stages
                .Select(RealPath.Of)
                .Intersect([RealPath.Of(folder), RealPath.Of(beamsFolder)], RealPath.Comparer)
                .Any()
        )
        {
            throw new ArgumentException($"{folder}: it holds the field's own files; give another folder with --out");
        }

        foreach (var path in Earlier())
        {
            OutputFile.RefuseInput(path, inputs);
            if (!options.Run.Overwrite)
            {
                throw new IOException($"{path}: exists already; give another folder with --out, or --overwrite");
            }
        }
    }

    /// <summary>
    /// Makes the folder. Beams files are written round by round, so an earlier injection goes first if they are wanted:
    /// its truth would not describe them.
    /// </summary>
    public void Begin()
    {
        Directory.CreateDirectory(folder);
        Array.ForEach(options.KeepBeams ? Earlier() : [], File.Delete);
    }

    /// <summary>Writes a source's beams file, if those are wanted.</summary>
    public void KeepBeams(Target target)
    {
        if (options.KeepBeams)
        {
            beams.Write(target, "beams", BeamsWriter.Master(target));
        }
    }

    /// <summary>Writes the tables and the figure, and returns their paths. Any other earlier results are removed.</summary>
    public string[] Write(InjectionResult result)
    {
        var (earlier, replacing) = (options.KeepBeams ? [] : Earlier(), new TableWriteOptions { Overwrite = true });
        List<string> written = [truth, results, completeness];
        TableFile.Write(truth, InjectionTables.Truth(result.Sources), replacing);
        FitsFile.Write(
            results,
            [Hdu.Primary(new([ProductFolder.Signature])), Hdu.FromTable(InjectionTables.Results(result, options.Seed))],
            overwrite: true
        );
        TableFile.Write(completeness, InjectionTables.Completeness(result.Bins), replacing);
        if (options.Run.Figures)
        {
            CompletenessPanels.Draw(result).Save(figure, overwrite: true);
            written.Add(figure);
        }

        Array.ForEach([.. earlier.Except(written)], File.Delete);
        return [.. written];
    }

    /// <summary>The files of an earlier injection. Beams files count only beside its results, or if more are to be kept.</summary>
    private string[] Earlier()
    {
        var hasBeams = Directory.Exists(beamsFolder) && (options.KeepBeams || File.Exists(results));
        return
        [
            .. new[] { truth, results, completeness, figure }.Where(File.Exists),
            .. hasBeams ? Directory.GetFiles(beamsFolder, "*.beams.fits").Where(ProductFolder.IsOurs) : [],
        ];
    }
}
