namespace Tessera.Host;

/// <summary>Everything that a run is, finished or not. Its summaries and files are all computed from this.</summary>
internal sealed class RunState
{
    public required RegressionModel Model { get; init; }

    /// <summary>The columns that the model uses, with every row.</summary>
    public required Table Data { get; init; }

    public required Graph? Graph { get; init; }

    public required FitOptions Options { get; set; }

    public Notes Notes { get; init; } = new();

    /// <summary>See <see cref="TermContext.Remember"/>.</summary>
    public Dictionary<string, Matrix[]> Remembered { get; init; } = [];

    public PosteriorDraws Draws => field ??= new(Options.Chains);

    /// <summary>The chains' state at the last checkpoint; see <see cref="SamplerState"/>.</summary>
    public double[] Sampler { get; set; } = [];

    /// <summary>How often the chains could not be continued exactly, and began again.</summary>
    public int Restarts { get; set; }

    /// <summary>Draws wanted from each chain. A target error raises it.</summary>
    public int Target { get; set; }

    public bool IsFinished { get; set; }

    /// <summary>Why an approximation cannot be called converged, if it cannot. Chains are judged from their draws.</summary>
    public string? Doubt { get; set; }

    public string DeviceName { get; set; } = "";

    public string Method { get; set; } = "";

    public int Warmup { get; set; }

    /// <summary>Seconds spent in each <see cref="FitStage"/>.</summary>
    public double[] Seconds { get; init; } = new double[Enum.GetValues<FitStage>().Length];

    public IEnumerable<InputFile> Files => Data.Source.Files.Concat(Graph?.Files ?? []).Distinct();

    public Device OpenDevice() => DeviceCatalog.Open(Options.Device, Options.ThreadCount, Notes.Notice);

    public CompiledRegression Compile(Device device, CancellationToken cancellation) =>
        new(Model, Data, new(device, Graph, Notes, cancellation) { Remembered = Remembered });
}
