using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using Grizli.Functional.Formats;

namespace Grizli.Functional.Pipeline.Runs;

/// <summary>
/// A step's outputs and inputs. Paths are relative to the field's folder, so that the folder may be moved.
/// </summary>
/// <param name="Step">The step's name.</param>
/// <param name="Key">A digest of the step's settings and inputs. Null from when the step begins until it ends.</param>
/// <param name="Outputs">The files that the step wrote.</param>
internal sealed record JournalEntry(string Step, string? Key, string[] Outputs)
{
    /// <summary>The digest of each file that the step looked for; empty for one that was absent.</summary>
    public Dictionary<string, string> Sought { get; init; } = [];

    public string[] Warnings { get; init; } = [];

    public bool HasFigures { get; init; }

    /// <summary>Why the step did not finish, if known.</summary>
    public string? Failure { get; init; }
}

/// <summary>
/// The record of a field's finished steps. A line is added as each begins and ends, and a step's last line counts, so a run
/// may be killed at any moment. One run at a time holds it.
/// </summary>
internal sealed class Journal : IDisposable
{
    private readonly string field,
        path;
    private readonly Stream gate;
    private readonly Dictionary<string, JournalEntry> entries = [];
    private readonly Dictionary<string, Stamp> stamps = [];
    private readonly Dictionary<string, string> seals = [];
    private readonly Dictionary<string, string> origins = [];
    private readonly List<string> removed = [];
    private Stream lines;

    /// <param name="field">The field's folder.</param>
    /// <param name="waits">Whether to wait for another run that holds the journal, and not to fail.</param>
    public Journal(string field, bool waits = false)
    {
        (this.field, path) = (Path.GetFullPath(field), PathIn(field));
        Directory.CreateDirectory(Path.GetDirectoryName(path)!);
        var lockFile = Path.ChangeExtension(path, ".lock");
        try
        {
            gate = Surveys.FileLock.Take(lockFile, waits ? TimeSpan.MaxValue : TimeSpan.Zero);
        }
        catch (IOException error) when (File.Exists(lockFile))
        {
            throw new IOException($"{field}: another run is at work on this field", error);
        }

        try
        {
            Load();
            Line[] kept =
            [
                .. entries.Values.Select(entry => new Line(entry, null)),
                .. stamps.Values.Where(stamp => File.Exists(Full(stamp.Path))).Select(stamp => new Line(null, stamp)),
                .. seals.Select(seal => new Line(null, null, new(seal.Key, seal.Value))),
                .. origins.Select(origin => new Line(null, null, null, new(origin.Key, origin.Value))),
            ];
            AtomicFile.Write(path, file => Array.ForEach(kept, line => file.Write(Bytes(line))), overwrite: true);
            lines = new FileStream(path, FileMode.Append, FileAccess.Write, FileShare.Read, bufferSize: 0);
        }
        catch
        {
            gate.Dispose();
            throw;
        }
    }

    private Journal(string field, Stream nowhere)
    {
        (this.field, path, gate, lines) = (Path.GetFullPath(field), PathIn(field), nowhere, nowhere);
        Load();
    }

    /// <summary>Whether a step was begun and never ended.</summary>
    public bool WasInterrupted => entries.Values.Any(entry => entry.Key is null);

    /// <summary>
    /// Called for each edited file that is about to be replaced or removed. It may throw to prevent that.
    /// </summary>
    public Action<string>? LosingEdit { get; set; }

    public static string PathIn(string field) => Path.Combine(field, ".grizli", "journal.jsonl");

    /// <summary>Opens a read-only snapshot of the journal, even while a run is in progress.</summary>
    public static Journal Peek(string field) => new(field, Stream.Null);

    public static string DigestOf(IEnumerable<string> facts) =>
        Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(string.Join('\n', facts))), 0, 16);

    /// <summary>
    /// The digest of a file's contents, recomputed only if its size or time has changed. Empty if there is no such
    /// file. A file that went through <see cref="Rewrite"/> keeps the digest that it had before.
    /// </summary>
    public string Digest(string file)
    {
        if (Directory.Exists(file))
        {
            return DigestOf(
                Directory.GetFiles(file, "*", SearchOption.AllDirectories).Order(StringComparer.Ordinal).Select(Digest)
            );
        }

        if (new FileInfo(RealPath.Of(file)) is not { Exists: true } info)
        {
            return "";
        }

        var now = new Stamp(Relative(file), info.Length, info.LastWriteTimeUtc.Ticks, "");
        if (!stamps.TryGetValue(now.Path, out var known) || known with { Digest = "" } != now)
        {
            using var stream = InputFile.Open(file);
            known = stamps[now.Path] = now with { Digest = Hash(stream) };
            lines.Write(Bytes(new(null, known)));
        }

        return origins.GetValueOrDefault(known.Digest, known.Digest);
    }

    /// <summary>
    /// Replaces a file with one that every step is to take for the same input. The new contents are recorded before
    /// they are written, so that a run may be killed in between.
    /// </summary>
    public void Rewrite(string file, byte[] contents)
    {
        var origin = new Origin(Hash(new MemoryStream(contents)), Digest(file));
        lines.Write(Bytes(new(null, null, null, origin)));
        origins[origin.Digest] = origin.CountsAs;
        AtomicFile.Write(file, stream => stream.Write(contents), overwrite: true);
    }

    /// <summary>Whether a file of these contents has ever gone through <see cref="Rewrite"/>.</summary>
    public bool WasRewritten(string file) => origins.ContainsValue(Digest(file));

    public JournalEntry? Find(string step) => entries.GetValueOrDefault(step);

    public JournalEntry[] Starting(string prefix) =>
        [.. entries.Values.Where(entry => entry.Step.StartsWith(prefix, StringComparison.Ordinal))];

    public string[] OutputsOf(string step) => Array.ConvertAll(Find(step)?.Outputs ?? [], Full);

    /// <summary>
    /// Whether a step is up to date. An output edited by hand still counts, but not a missing or truncated one.
    /// </summary>
    public bool IsCurrent(string step, string key, bool figures) =>
        Find(step) is { } entry
        && entry.Key == key
        && (entry.HasFigures || !figures)
        && entry.Outputs.All(IsWhole)
        && entry.Sought.All(file => Digest(Full(file.Key)) == file.Value);

    /// <summary>Whether a file exists and is not truncated.</summary>
    public bool IsWhole(string output) => OutputFile.IsWhole(Full(output));

    /// <summary>Records the digests of files just written, to detect later edits. Figures and logs get none.</summary>
    public void Seal(IEnumerable<string> files)
    {
        foreach (var file in files.Where(file => Path.GetExtension(file) is ".fits" or ".yaml"))
        {
            PutSeal(file, Digest(file));
        }
    }

    public bool IsSealed(string file) => seals.ContainsKey(Relative(file));

    public void MarkEdited(string file) => PutSeal(file, "edited");

    /// <summary>
    /// Whether a file has changed since a step wrote it. A truncated file counts as damaged, not edited.
    /// </summary>
    public bool IsEdited(string file) =>
        seals.TryGetValue(Relative(file), out var digest) && IsWhole(Relative(file)) && Digest(file) != digest;

    /// <summary>
    /// Forgets the digests of files about to be replaced or removed, if <see cref="LosingEdit"/> allows.
    /// </summary>
    public void Release(string[] files)
    {
        Array.ForEach(Array.FindAll(files, IsEdited), file => LosingEdit?.Invoke(file));
        Array.ForEach(Array.FindAll(files, IsSealed), file => PutSeal(file, ""));
    }

    /// <summary>The files that were removed since this was last asked.</summary>
    public string[] TakeRemoved()
    {
        string[] files = [.. removed];
        removed.Clear();
        return files;
    }

    /// <summary>
    /// Records the start of a step. Truncated outputs are deleted at once, as they could no longer be recognised as
    /// ours.
    /// </summary>
    public void Begin(string step)
    {
        Release(OutputsOf(step));
        var outputs = Find(step)?.Outputs ?? [];
        Put(new(step, null, outputs));
        Delete(outputs.Where(output => !IsWhole(output)));
    }

    /// <summary>Records the end of a step, and removes the files that it made last time and no longer makes.</summary>
    public void End(string step, string key, bool figures, Prep.StepResult result)
    {
        string[] outputs = [.. result.Written.Select(Relative).Distinct()];
        if ((Find(step)?.Outputs ?? []).Except(outputs).ToArray() is [_, ..] left)
        {
            Delete(left.Except(entries.Values.Where(other => other.Step != step).SelectMany(other => other.Outputs)));
        }

        Put(
            new(step, key, outputs)
            {
                Sought = result.Sought.DistinctBy(Relative).ToDictionary(Relative, Digest),
                Warnings = [.. result.Warnings],
                HasFigures = figures,
            }
        );
    }

    /// <summary>Records why a step that was begun did not end.</summary>
    public void Fail(string step, string cause) => Put(new(step, null, Find(step)?.Outputs ?? []) { Failure = cause });

    /// <summary>Removes a step that no longer has its inputs, with what it made.</summary>
    public void Retire(string step)
    {
        if (Find(step) is { } entry)
        {
            Release(OutputsOf(step));
            Delete(entry.Outputs);
            Put(new(step, "", []));
        }
    }

    /// <summary>Lets other runs have the journal. This one can still be read, and records nothing more.</summary>
    public void Dispose()
    {
        lines.Dispose();
        lines = Stream.Null;
        gate.Dispose();
    }

    private static string Hash(Stream stream) => Convert.ToHexStringLower(SHA256.HashData(stream), 0, 16);

    private static byte[] Bytes(Line line) => [.. JsonSerializer.SerializeToUtf8Bytes(line), (byte)'\n'];

    private void Load()
    {
        using var reader = new StreamReader(
            File.Exists(path) ? File.Open(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite) : Stream.Null
        );
        while (reader.ReadLine() is { } text)
        {
            try
            {
                var line = JsonSerializer.Deserialize<Line>(text);
                if (line?.Entry is { Step: not null, Outputs: not null, Sought: not null, Warnings: not null } entry)
                {
                    Keep(entry);
                }
                else if (line?.File is { Path: not null } stamp)
                {
                    stamps[stamp.Path] = stamp;
                }
                else if (line?.Written is { Path: not null, Digest: not null } written)
                {
                    Keep(written);
                }
                else if (line?.Rewritten is { Digest: not null, CountsAs: not null } origin)
                {
                    origins[origin.Digest] = origin.CountsAs;
                }
            }
            catch (JsonException)
            {
                // The line is truncated, so its step will be run again.
            }
        }
    }

    private void Keep(JournalEntry entry)
    {
        entries[entry.Step] = entry;
        if (entry.Key == "")
        {
            entries.Remove(entry.Step);
        }
    }

    private void Keep(WrittenFile written)
    {
        seals[written.Path] = written.Digest;
        if (written.Digest == "")
        {
            seals.Remove(written.Path);
        }
    }

    private void PutSeal(string file, string digest)
    {
        var written = new WrittenFile(Relative(file), digest);
        lines.Write(Bytes(new(null, null, written)));
        Keep(written);
    }

    private void Put(JournalEntry entry)
    {
        lines.Write(Bytes(new(entry, null)));
        Keep(entry);
    }

    /// <summary>Deletes outputs, but never outside <c>Prep</c> and <c>Extractions</c>.</summary>
    private void Delete(IEnumerable<string> outputs)
    {
        foreach (
            var output in outputs
                .Select(output => Relative(Full(output)))
                .Where(output => output.Split(Path.DirectorySeparatorChar)[0] is "Prep" or "Extractions")
        )
        {
            if (File.Exists(Full(output)))
            {
                File.Delete(Full(output));
                removed.Add(output);
            }
        }
    }

    /// <summary>A file's path relative to the field. A file outside the field keeps its full path.</summary>
    private string Relative(string file) =>
        Path.GetRelativePath(field, file) is var inside && !inside.StartsWith("..", StringComparison.Ordinal)
            ? inside
            : Path.GetFullPath(file);

    private string Full(string file) => Path.GetFullPath(file, field);

    private sealed record Stamp(string Path, long Length, long Ticks, string Digest);

    /// <summary>A file's digest as its step left it; empty once the step may change it again.</summary>
    private sealed record WrittenFile(string Path, string Digest);

    /// <summary>The digest of a rewritten file, and that of the file which it was made from.</summary>
    private sealed record Origin(string Digest, string CountsAs);

    private sealed record Line(JournalEntry? Entry, Stamp? File, WrittenFile? Written = null, Origin? Rewritten = null);
}
