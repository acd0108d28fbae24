using System.Text.Json;
using System.Text.Json.Serialization;
using Tessera.Host.Runs;
using Tessera.Models.Data;
using Tessera.Models.Fmri;
using Tessera.Models.Images;

namespace Tessera.Host.Fmri;

/// <summary>An fMRI run's model, its reduced data and, once it has finished, its maps.</summary>
/// <param name="reduce">Makes the data, when the run first needs them.</param>
internal sealed class FmriState(Func<CompileSetting, BoldReduction>? reduce) : RunState
{
    public const string Name = "fmri";

    /// <summary>The model is saved as this JSON. Its names are those of the public API, and so are promises.</summary>
    public static readonly JsonSerializerOptions Json = new()
    {
        PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower,
        Converters = { new JsonStringEnumConverter(JsonNamingPolicy.KebabCaseLower), new PriorText() },
    };

    private BoldData? data;

    public required FmriModel Model { get; init; }

    public required InputFile[] Inputs { get; init; }

    /// <summary>That of a new run's images.</summary>
    public ImageGrid? Grid { get; init; }

    public BoldData Data => data!;

    /// <summary>The size by which a device is chosen. That is done before the brain has been found, so it is a third of the grid.</summary>
    private double LikelyVoxels => (data?.Grid ?? Grid!).VoxelCount / 3.0;

    /// <summary>For each condition and contrast, the rows that <see cref="VoxelMaps"/> names.</summary>
    public Matrix[] Maps { get; private set; } = [];

    public ShamCheck Shams { get; private set; } = ShamCheck.None;

    public Anatomy? Anatomy { get; set; }

    public override string Kind => Name;

    public override IEnumerable<InputFile> Files => Inputs;

    public static FmriState Read(StateReader reader, FitOptions options)
    {
        var state = new FmriState(reduce: null)
        {
            Options = options,
            Model = JsonSerializer.Deserialize<FmriModel>(reader.ReadString(), Json)!,
            Inputs = reader.ReadFiles(),
            data = new(
                reader.ReadGrid(),
                reader.ReadNumbers(),
                reader.ReadArray<int>(),
                reader.ReadArray<int>(),
                new(reader.ReadList(reader.ReadString), reader.ReadMatrix(), reader.ReadInt32(), reader.ReadArray<int>()),
                reader.ReadMatrix()),
            Maps = reader.ReadList(reader.ReadMatrix),
        };
        if (reader.Format >= 4)
        {
            state.data = state.Data with
            {
                Smoothness = reader.ReadOptional(() => new NoiseSmoothness(reader.ReadDouble(), reader.ReadDouble())),
                PriorProbabilities = reader.ReadNumbers(),
            };
            state.Shams = ShamCheck.Read(reader);
            state.Anatomy = reader.ReadAnatomy();
        }

        return state;
    }

    public override void Write(StateWriter writer)
    {
        writer.Write(JsonSerializer.Serialize(Model, Json));
        writer.WriteFiles(Inputs);
        writer.WriteGrid(Data.Grid);
        writer.WriteNumbers(Data.Mean);
        writer.WriteArray(Data.Voxels);
        writer.WriteArray(Data.Parcels);
        writer.WriteList(Data.Design.Names, writer.Write);
        writer.WriteMatrix(Data.Design.Columns);
        writer.Write(Data.Design.ConditionCount);
        writer.WriteArray(Data.Design.Runs);
        writer.WriteMatrix(Data.Products);
        writer.WriteList(Maps, writer.WriteMatrix);
        writer.WriteOptional(Data.Smoothness, smoothness =>
        {
            writer.Write(smoothness.NeighbourCorrelation);
            writer.Write(smoothness.Redundancy);
        });
        writer.WriteNumbers(Data.PriorProbabilities);
        Shams.Write(writer);
        writer.WriteAnatomy(Anatomy);
    }

    public override FittedModel Advance(RunSession session)
    {
        if (!IsFinished)
        {
            using var device = OpenDevice(Workload.OfFmri(LikelyVoxels, Options.Chains));
            using var memory = new Workspace(device);
            DeviceName = device.Name;
            data ??= Prepare(device, session);
            session.Claim();
            MemoryBudget.Reclaim();
            Maps = FmriRunner.Run(this, session, new(memory, session.Ranks, Model, data));
            data = data with { Products = new(0, 0), Bases = [] };
        }

        session.Finish();
        return Open(session.Cancellation);
    }

    public override FittedModel Open(CancellationToken cancellation) => new FmriFit(this);

    /// <summary>The shams are fitted first, so that a checkpoint need not hold their products.</summary>
    private BoldData Prepare(Device device, RunSession session)
    {
        var reduction = reduce!(new(device, null, Notes, session.Cancellation));
        session.Claim();
        Shams = ShamCheck.Run(device, Model, reduction, Options, session.Cancellation);
        return reduction.Data;
    }

    private sealed class PriorText : JsonConverter<Prior>
    {
        public override Prior Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            Formula.ParsePrior(reader.GetString()!);

        public override void Write(Utf8JsonWriter writer, Prior value, JsonSerializerOptions options) =>
            writer.WriteStringValue($"{value}");
    }
}
