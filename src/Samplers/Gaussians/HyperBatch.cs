using Tessera.Samplers.Latent;
using Tessera.Samplers.Symbols;

namespace Tessera.Samplers.Gaussians;

/// <summary>A value of θ for each member of a batch, and what kernels need of it. Each matrix has a column for each member.</summary>
internal sealed class HyperBatch
{
    private readonly SparseStructure structure;
    private readonly SymbolProgram program;
    private readonly DeviceMatrix derived, processSettings;
    private readonly DeviceMatrix[] precisions;
    private readonly MaternScratch scratch;
    private int rowsTaken;

    public HyperBatch(Workspace memory, SparseStructure structure, int lanes)
    {
        this.structure = structure;
        int hyperCount = structure.Model.Hyperparameters.Length;
        int dispersionRows = StackedLikelihood.DispersionRows * structure.Rows.Groups.Count;
        int settingRows = MaternPrecision.SettingRows * structure.Processes.Length;
        int factorRows = structure.Scaled?.FactorCount ?? 0;
        int derivedRows = 2 * structure.PartCount + dispersionRows + 2 * factorRows + 1 + settingRows;
        All = memory.Matrix(hyperCount + derivedRows + structure.Processes.Sum(process => process.Slots), lanes);

        Theta = Take(hyperCount);
        derived = All.SliceRows(hyperCount, derivedRows);
        AnchoredWeights = Take(structure.PartCount);
        ExactWeights = Take(structure.PartCount);
        Dispersions = Take(dispersionRows);
        LinearFactors = Take(factorRows);
        SquareFactors = Take(factorRows);
        LogDensities = Take(1);
        processSettings = Take(settingRows);
        precisions = Array.ConvertAll(structure.Processes, process => Take(process.Slots));

        program = new(memory, hyperCount, lanes, Derive);
        scratch = new(memory, structure.Processes, lanes);
    }

    /// <summary>All of the following, for copying.</summary>
    public DeviceMatrix All { get; }

    /// <summary>Call <see cref="Update"/> after changing it.</summary>
    public DeviceMatrix Theta { get; }

    /// <summary>The weight of each of the prior's parts, anchors included.</summary>
    public DeviceMatrix AnchoredWeights { get; }

    public DeviceMatrix ExactWeights { get; }

    /// <summary>φ, ln φ and the shape, for each group of observations.</summary>
    public DeviceMatrix Dispersions { get; }

    /// <summary>The first half of <see cref="ScaledRows.Factors"/>.</summary>
    public DeviceMatrix LinearFactors { get; }

    /// <summary>The second half.</summary>
    public DeviceMatrix SquareFactors { get; }

    /// <summary>ln p(θ) + ½ ln |Q(θ)|.</summary>
    public DeviceMatrix LogDensities { get; }

    /// <summary>The precision of one of the structure's Gaussian processes.</summary>
    public DeviceMatrix Precision(int process) => precisions[process];

    /// <summary>Sets θ from the host, and updates the rest. The last point fills any members that are left.</summary>
    public void Set(IReadOnlyList<double[]> points)
    {
        var values = Matrix.Build(Theta.Rows, Theta.Columns, (k, lane) => points[Math.Min(lane, points.Count - 1)][k]);
        structure.Device.Write(values.Values, Theta);
        Update();
    }

    public void Update()
    {
        program.Run(Theta, derived);
        for (int k = 0; k < precisions.Length; k++)
        {
            var settings = processSettings.SliceRows(MaternPrecision.SettingRows * k, MaternPrecision.SettingRows);
            structure.Processes[k].Invert(settings, scratch, precisions[k], LogDensities);
        }
    }

    /// <summary>The rows after θ, in their order.</summary>
    private List<Symbol> Derive(Symbol[] theta)
    {
        List<Symbol> rows = [.. structure.Weights(theta, withAnchors: true), .. structure.Weights(theta, withAnchors: false)];
        for (int group = 0; group < structure.Rows.Groups.Count; group++)
        {
            var logDispersion = structure.Model.DispersionOf(group) is { } index ? theta[index] : 0;
            var shape = structure.Rows.Groups[group].Shape?.Value(theta[structure.Model.FirstHyperOfGroup(group)]) ?? 0;
            rows.AddRange([Symbol.Exp(logDispersion), logDispersion, shape]);
        }

        rows.AddRange(structure.Scaled?.Factors(theta) ?? []);
        rows.Add(structure.HyperTerms(theta));
        rows.AddRange(structure.Processes.SelectMany(process => process.Settings(theta)));
        return rows;
    }

    private DeviceMatrix Take(int rows)
    {
        rowsTaken += rows;
        return All.SliceRows(rowsTaken - rows, rows);
    }
}
