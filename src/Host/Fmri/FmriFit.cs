using System.Text.Json;
using Tessera.Host.Files;
using Tessera.Host.Fmri;
using Tessera.Host.Runs;
using Tessera.Models.Fmri;
using Tessera.Models.Images;

namespace Tessera;

/// <summary>A subject's activation maps.</summary>
public sealed class FmriFit : FittedModel
{
    internal FmriFit(FmriState state)
    {
        (State, Lattice) = (state, state.Data.Lattice(state.Model));
        Maps =
        [
            .. state
                .Data.Design.Conditions.Concat(Model.Contrasts.Select(contrast => contrast.Name))
                .Select(
                    (name, i) => new ActivationMap(name, isContrast: i >= state.Data.Design.ConditionCount, state.Maps[i], Model, Lattice)
                ),
        ];
        Converged = state.Doubt is null;
        Warnings = [.. new[] { state.Doubt }.OfType<string>(), .. state.Notes.Warnings, .. Doubts()];
    }

    /// <summary>The model that was fitted.</summary>
    public FmriModel Model => State.Model;

    /// <summary>The conditions' maps, in the order of their names, and then the contrasts'.</summary>
    public IReadOnlyList<ActivationMap> Maps { get; }

    /// <summary>The number of voxels that were analysed.</summary>
    public int VoxelCount => Lattice.Count;

    /// <summary>Each of those voxels' parcel, from 1.</summary>
    public Image Parcels =>
        Image.Map(Lattice.Grid, Lattice.Voxels, Array.ConvertAll(State.Data.Parcels, parcel => parcel + 1.0), isWhole: true);

    /// <summary>A row for each map, with the columns of <c>summary.csv</c>.</summary>
    public Table Summary => field ??= FmriResults.Summary(this);

    /// <summary>A row for each cluster of active voxels, with the columns of <c>clusters.csv</c>.</summary>
    public Table Clusters => field ??= FmriResults.Clusters(this);

    /// <summary>The regressors, with a row for each volume: the conditions, and then the nuisance.</summary>
    public Table Design => field ??= FmriResults.Design(State.Data.Design);

    internal override FmriState State { get; }

    internal VoxelLattice Lattice { get; }

    /// <summary>The maps of a condition or contrast.</summary>
    /// <exception cref="KeyNotFoundException">There is none of that name.</exception>
    public ActivationMap this[string name] => Maps.FirstOrDefault(map => map.Name == Arguments.NotNull(name))
        ?? throw new KeyNotFoundException($"There is no map {Wording.Quote(name)}. {Wording.Suggest(name, Maps.Select(map => map.Name))}");

    /// <summary>The shams' finds, under the rule by which a map declares its own.</summary>
    internal ShamFinds[] ShamsFor(int map) => map < State.Data.Design.ConditionCount ? State.Shams.AsConditions : State.Shams.AsContrasts;

    /// <summary>The posterior's count or the shams', whichever is greater; NaN if there is neither.</summary>
    internal double ExpectedFalse(int map) =>
        double.MaxNumber(Maps[map].PosteriorFalse, State.Shams.Count == 0 ? double.NaN : ShamCheck.Expected(ShamsFor(map), map));

    internal override void WriteReport(TextWriter writer) => FmriReport.Write(writer, this);

    internal override IEnumerable<ResultFile> Results() => FmriResults.Of(this);

    internal override void Describe(Utf8JsonWriter json)
    {
        json.WritePropertyName("model");
        JsonSerializer.Serialize(json, Model, FmriState.Json);
        json.WriteStrings("priors", CompiledFmri.Describe(Model, State.Data, Lattice.MostNeighbours));
        json.WriteNumbers(
            "size",
            ("voxels", VoxelCount),
            ("parcels", State.Data.Parcels.Max() + 1),
            ("runs", State.Data.Design.Runs.Length),
            ("volumes", Design.RowCount)
        );
        if (State.Data.Smoothness is var (correlation, redundancy))
        {
            json.WriteNumbers("noise", ("neighbour_correlation", correlation), ("redundancy", redundancy), ("shams", State.Shams.Count));
        }
    }

    private IEnumerable<string> Doubts()
    {
        if (State.Data.Smoothness is null && Model.Prior != ActivationPrior.None)
        {
            yield return "This run was begun by an early release. Its expected_false does not allow for smooth noise, and its contrasts "
                + "favour the commoner condition. Fit it again before relying on those.";
        }

        var likeShams = Maps.Where(
            (map, index) => map.Found.Length > 0 && ShamCheck.ShareAsStrong(ShamsFor(index), map.GreatestMass) > 0.05);
        if (likeShams.Select(map => map.Name).ToList() is [_, ..] names)
        {
            yield return $"What was found for {Wording.FirstFew(names)} may all be noise: more than one in twenty sham designs, with "
                + "events at random times, gave as strong a cluster in these images.";
        }
    }
}
