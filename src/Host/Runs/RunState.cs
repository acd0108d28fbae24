using Tessera.Models.Data;
using Tessera.Samplers.Planning;
using Tessera.Samplers.State;

namespace Tessera.Host.Runs;

/// <summary>Everything that a run is, finished or not. Its summaries and files are all computed from this.</summary>
internal abstract class RunState
{
    public required FitOptions Options { get; set; }

    public Notes Notes { get; init; } = new();

    /// <summary>The chains' state in the checkpoint that was read; see <see cref="SamplerState"/>.</summary>
    public double[] Sampler { get; set; } = [];

    /// <summary>Draws wanted from each chain. A target error raises it.</summary>
    public int Target { get; set; }

    public bool IsFinished { get; set; }

    /// <summary>See <see cref="CompileSetting.HasUnscaledDefaults"/>.</summary>
    public bool HasUnscaledDefaults { get; set; }

    /// <summary>Why the run cannot be called converged, where that cannot be judged from what is kept of it.</summary>
    public string? Doubt { get; set; }

    public string DeviceName { get; set; } = "";

    public string Method { get; set; } = "";

    public int Warmup { get; set; }

    /// <summary>Null for a run that has no routes, or that was finished by a release which did not record them.</summary>
    public Plan? Plan { get; set; }

    /// <summary>The divergent trajectories after warm-up, over all the chains; null where none were counted.</summary>
    public int? Divergences { get; set; }

    /// <summary>Seconds spent in each <see cref="FitStage"/>.</summary>
    public double[] Seconds { get; init; } = new double[Enum.GetValues<FitStage>().Length];

    /// <summary>Whether a checkpoint would be of any use.</summary>
    public virtual bool CanResume => true;

    /// <summary>The name by which <see cref="StateFile"/> finds the reader of this kind of run.</summary>
    public abstract string Kind { get; }

    public abstract IEnumerable<InputFile> Files { get; }

    /// <summary>
    /// Each rank repeats the set-up, whose bases and rounding are the same only for the same input on the same kind of device.
    /// </summary>
    public Device OpenDevice(Workload job)
    {
        var ranks = Options.Ranks;
        var request = new DeviceRequest(Options.Device, Options.ThreadCount, Options.DeviceIndex, Options.LocalRank ?? ranks.LocalRank);
        var device = Options.OwnDevice?.Invoke() ?? DeviceChooser.Open(request, job, Notes.Notice);
        string[] setups =
            ranks.Count == 1
                ? []
                : Array.ConvertAll(
                    ranks.Exchange([.. $"{device.Name}\n{Options.Seed} {string.Concat(Files.Select(file => file.Sha256))}"]),
                    letters => string.Concat(letters.Select(letter => (char)letter))
                );
        if (Array.FindIndex(setups, setup => setup != setups[0]) is >= 0 and int other)
        {
            device.Dispose();
            string first = setups[0].Split('\n')[0], second = setups[other].Split('\n')[0];
            throw new TesseraInputException(first == second
                ? $"Ranks 0 and {other} have different input files or seeds. Give all ranks the same."
                : $"Rank 0 has the device {first}, and rank {other} has {second}. Run on nodes of one kind.");
        }

        return device;
    }

    /// <summary>Writes what this kind of run has of its own.</summary>
    public abstract void Write(StateWriter writer);

    /// <summary>Takes the run from wherever it stands to its results.</summary>
    public abstract FittedModel Advance(RunSession session);

    /// <summary>The results of a finished run.</summary>
    public abstract FittedModel Open(CancellationToken cancellation);
}
