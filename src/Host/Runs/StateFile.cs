using System.Security.Cryptography;
using Tessera.Host.Files;
using Tessera.Samplers.State;

namespace Tessera.Host.Runs;

/// <summary>Reads what a kind of run has of its own; null for a kind that is not known.</summary>
internal delegate RunState? KindReader(string kind, StateReader reader, FitOptions options);

/// <summary>
/// A <see cref="RunState"/> on disk: a checkpoint, or a finished run's posterior. It is a signature, the format
/// version, the parts in the order written here, and a SHA-256 of all that. Paths are kept relative to the folder.
/// </summary>
internal static class StateFile
{
    private static ReadOnlySpan<byte> Signature => "TESSERA\n"u8;

    public static void Write(string path, RunState state, IResumable? sampler = null) => OutputFile.Write(path, overwrite: true, stream =>
    {
        using (var writer = new StateWriter(stream, FolderOf(path)))
        {
            writer.Write(Signature);
            writer.Write(RunManifest.FormatVersion);
            WriteOptions(writer, state.Options);
            writer.Write(state.Kind);
            state.Write(writer);
            WriteProgress(writer, state);
            writer.WriteSampler(sampler, state.Sampler);
        }

        stream.Position = 0;
        stream.Write(SHA256.HashData(stream));
    });

    public static RunState Read(string path, KindReader readKind)
    {
        using var stream = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.Read, 1 << 16);
        using var reader = new StateReader(stream, FolderOf(path));
        if (!IsIntact(stream) || !reader.ReadBytes(Signature.Length).AsSpan().SequenceEqual(Signature))
        {
            throw new TesseraInputException($"{path} is cut short or damaged. Copy it again, or fit the model again.");
        }

        reader.Format = reader.ReadInt32();
        if (reader.Format > RunManifest.FormatVersion)
        {
            throw new TesseraInputException($"{path} has format {reader.Format}, from a later Tessera than this one. Upgrade Tessera.");
        }

        var options = ReadOptions(reader);
        string kind = reader.ReadString();
        var state = readKind(kind, reader, options) ?? throw new TesseraInputException(
            $"{path} holds a run of {Wording.Quote(kind)}, from a later Tessera than this one. Upgrade Tessera.");
        ReadProgress(reader, state);
        return state;
    }

    private static string FolderOf(string path) => Path.GetDirectoryName(Path.GetFullPath(path))!;

    private static bool IsIntact(Stream stream)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        var buffer = new byte[1 << 16];
        for (long left = stream.Length - SHA256.HashSizeInBytes; left > 0; left -= buffer.Length)
        {
            var part = buffer.AsSpan(0, (int)Math.Min(left, buffer.Length));
            stream.ReadExactly(part);
            hash.AppendData(part);
        }

        bool isIntact = buffer
            .AsSpan(0, stream.ReadAtLeast(buffer, buffer.Length, throwOnEndOfStream: false))
            .SequenceEqual(hash.GetHashAndReset());
        stream.Position = 0;
        return isIntact;
    }

    private static void WriteOptions(StateWriter writer, FitOptions options) => writer.WriteSettings(
        ("method", options.Method),
        ("route", options.Route),
        ("chains", options.Chains),
        ("draws", options.Draws),
        ("warm-up", options.Warmup),
        ("seed", options.Seed),
        ("mcse", options.Mcse),
        ("device", options.Device),
        ("device index", options.DeviceIndex),
        ("threads", options.Threads),
        ("checkpoint seconds", options.CheckpointInterval.TotalSeconds));

    private static FitOptions ReadOptions(StateReader reader)
    {
        var saved = reader.ReadSettings();
        return new()
        {
            Method = Enum.Parse<InferenceMethod>(saved["method"]!),
            Route = Enum.Parse<Route>(saved["route"] ?? nameof(Route.Auto)),
            Chains = saved.Get<int>("chains")!.Value,
            Draws = saved.Get<int>("draws"),
            Warmup = saved.Get<int>("warm-up"),
            Seed = saved.Get<ulong>("seed")!.Value,
            Mcse = saved.Get<double>("mcse"),
            Device = Enum.Parse<DeviceKind>(saved["device"]!),
            DeviceIndex = saved.Get<int>("device index"),
            Threads = saved.Get<int>("threads"),
            CheckpointInterval = TimeSpan.FromSeconds(saved.Get<double>("checkpoint seconds")!.Value),
        };
    }

    private static void WriteProgress(StateWriter writer, RunState state)
    {
        writer.WriteSettings(
            ("target", state.Target),
            ("finished", state.IsFinished),
            ("unscaled defaults", state.HasUnscaledDefaults),
            ("doubt", state.Doubt),
            ("route", state.Plan?.Route),
            ("route reason", state.Plan?.Reason),
            ("divergences", state.Divergences),
            ("device", state.DeviceName),
            ("method", state.Method),
            ("warm-up", state.Warmup));
        writer.WriteNumbers(state.Seconds);
        writer.WriteList(state.Notes.Notices, writer.Write);
        writer.WriteList(state.Notes.Warnings, writer.Write);
    }

    private static void ReadProgress(StateReader reader, RunState state)
    {
        var saved = reader.ReadSettings();
        (state.Target, state.IsFinished, state.Doubt) = (
            saved.Get<int>("target")!.Value,
            saved.Get<bool>("finished")!.Value,
            saved["doubt"]
        );
        (state.DeviceName, state.Method, state.Warmup) = (saved["device"]!, saved["method"]!, saved.Get<int>("warm-up")!.Value);

        // Formats 1 and 2 lack these three.
        state.Plan = saved["route"] is { } route ? new(Enum.Parse<Route>(route), saved["route reason"]!) : null;
        state.Divergences = saved.Get<int>("divergences");

        // Format 1 lacks this setting, and its runs all have that prior.
        state.HasUnscaledDefaults = saved.Get<bool>("unscaled defaults") ?? true;
        reader.ReadNumbers().CopyTo(state.Seconds, 0);
        state.Notes.Notices.AddRange(reader.ReadList(reader.ReadString));
        state.Notes.Warnings.AddRange(reader.ReadList(reader.ReadString));
        state.Sampler = reader.ReadNumbers();
    }
}
