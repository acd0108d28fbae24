using Tessera.Host.Runs;
using Tessera.Host.Tables;
using Tessera.Models.Fmri;

namespace Tessera;

/// <summary>An fMRI run drawn from a known pattern of activation, by one of Musgrove's (2016) designs.</summary>
public sealed class FmriSimulation
{
    internal FmriSimulation(FmriScenario design, ulong seed, CancellationToken cancellation)
    {
        using var device = CpuDevice.Open(Environment.ProcessorCount);
        (Data, Mask, Truth) = design.Simulate(device, seed, cancellation);
        Model = design.Model;
    }

    /// <summary>The names of the designs.</summary>
    public static IReadOnlyList<string> Scenarios => [.. FmriScenario.Published.Keys];

    /// <summary>The model that the thesis fitted.</summary>
    public FmriModel Model { get; }

    /// <summary>The volumes and events.</summary>
    public FmriRun Data { get; }

    /// <summary>The voxels that have data.</summary>
    public Image Mask { get; }

    /// <summary>Each condition's true effect.</summary>
    public IReadOnlyDictionary<string, Image> Truth { get; }

    /// <summary>Draws one data set.</summary>
    /// <exception cref="TesseraInputException">There is no such scenario.</exception>
    public static FmriSimulation Run(string scenario, ulong seed = 1, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(scenario);
        return new(Simulation.Find(FmriScenario.Published, scenario), seed, cancellation);
    }

    /// <summary>
    /// Writes <c>bold.nii.gz</c>, <c>events.tsv</c>, <c>mask.nii.gz</c> and each <c>truth_CONDITION.nii.gz</c> to a folder.
    /// </summary>
    /// <exception cref="TesseraInputException">One of them exists, and <paramref name="overwrite"/> is false.</exception>
    public void Save(string folder, bool overwrite = false)
    {
        ArgumentNullException.ThrowIfNull(folder);
        Simulation.Save(folder, overwrite,
    [
        new("bold.nii.gz", ImageFile.Writer(Data.Bold)),
        ResultFile.Text("events.tsv", writer => CsvOutput.Write(writer, Data.Events, separator: '\t')),
        new("mask.nii.gz", ImageFile.Writer(Mask)),
        .. Truth.Select(truth => new ResultFile($"truth_{truth.Key}.nii.gz", ImageFile.Writer(truth.Value))),
    ]);
    }
}
