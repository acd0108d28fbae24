using System.CommandLine;
using static Tessera.Cli.Commands.Switches;

namespace Tessera.Cli.Commands;

/// <summary>The options that say how to make a graph of a file.</summary>
internal sealed class GraphInput(Command command, Option<string> idField, Option<string> layer)
{
    private readonly Option<bool> symmetrize = command.With(
        Flag("--symmetrize", "Count a link in either direction, as for k nearest neighbours.")
    );

    private readonly Option<Contiguity?> contiguity = command.With(
        Choice<Contiguity>(
            "--contiguity",
            new() { ["queen"] = Contiguity.Queen, ["rook"] = Contiguity.Rook },
            "Whether polygons that meet at a corner are neighbours (queen, the default)."
        )
    );

    private readonly Option<double?> snap = command.With(
        Number<double>("--snap", "DISTANCE", "The widest gap between neighbouring polygons, in the map's units.")
    );

    private readonly Option<double?> within =
        command.With(Number<double>("--within", "DISTANCE", "For a file of distances, the greatest at which areas are neighbours."));

    public GraphOptions Read(ParseResult given, string? defaultIdField = null) => new()
    {
        IdField = given.GetValue(idField) ?? defaultIdField,
        Layer = given.GetValue(layer),
        Symmetrize = given.GetValue(symmetrize),
        Contiguity = given.GetValue(contiguity) ?? Contiguity.Queen,
        Snap = given.GetValue(snap),
        Within = given.GetValue(within),
    };
}
