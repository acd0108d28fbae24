using Tessera.Models.Regression;
using Tessera.Samplers.Couplings;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Mcmc;

namespace Tessera.Models.Joint;

/// <summary>One predictor of a joint model.</summary>
/// <param name="Name">Its response's; or, for a zero part, such as <c>cases.presence</c>.</param>
/// <param name="Model">Its design and data. Any share of the joint term is its last term.</param>
internal sealed record NamedPart(string Name, CompiledRegression Model);

/// <summary>A <see cref="JointTerm"/> bound to its data.</summary>
/// <param name="Names">What its coupling reports.</param>
/// <param name="Priors">In words.</param>
/// <param name="Create">Puts it on a device.</param>
internal sealed record CompiledCoupling(string[] Names, string[] Priors, Func<ChainContext, Coupling> Create)
{
    /// <summary>Set if each area has its own effect, and a draw keeps all that its conditional prior depends on.</summary>
    public AreaConditionals? Conditionals { get; init; }

    /// <inheritdoc cref="CoupledPrecision.AsSum"/>
    public Func<FieldPrior>? AsSum { get; init; }
}
