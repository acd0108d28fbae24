using Tessera.Models.Areal;
using Tessera.Models.Context;
using Tessera.Models.Terms;

namespace Tessera;

/// <summary>Besag's intrinsic conditional autoregression: each area is normal about the mean of its neighbours.</summary>
/// <param name="id">The column that names each row's node.</param>
public sealed class IcarTerm(string id) : AreaTerm(id)
{
    internal override string Kind => "icar";

    private protected override CompiledTerm Build(TermContext context)
    {
        var icar = GraphStructures.Icar(context);
        var precision = PrecisionOf(context, icar.TypicalSd);
        return OnNodes(context, icar.Scaled(precision), [precision], GraphStructures.IcarWords);
    }
}
