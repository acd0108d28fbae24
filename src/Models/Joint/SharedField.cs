using Tessera.Models.Context;
using Tessera.Models.Terms;
using Tessera.Samplers.Latent;

namespace Tessera.Models.Joint;

/// <summary>One predictor's share of a <see cref="JointTerm"/>: a design, with no prior of its own.</summary>
internal sealed class SharedField(JointTerm joint, string design) : AreaTerm(joint.Id)
{
    internal override string Kind => joint.Kind;

    internal override bool IsJoint => true;

    private protected override CompiledTerm Build(TermContext context)
    {
        var basis = joint.BasisFor(context with { Name = joint.Kind }, design);
        return OnNodes(context, FieldPrior.Known(0, 1), [], "see the joint term", basis) with { Priors = [], HasFreeLevel = basis is null };
    }
}
