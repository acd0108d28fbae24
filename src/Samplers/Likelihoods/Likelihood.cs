namespace Tessera.Samplers.Likelihoods;

/// <summary>Launches the kernels that depend on a family's density, so that samplers need not be generic in it.</summary>
internal abstract class Likelihood : IRowLikelihood
{
    public bool IsQuadratic { get; init; }

    public bool HasCrossCurvature => false;

    /// <summary>Whether the density can have tails so heavy that, times a normal in η, it has two peaks.</summary>
    public bool MayHaveHeavyTails { get; init; }

    public double DispersionPower { get; init; } = 1;

    /// <summary>The log density at one point, on the host.</summary>
    public abstract double LogDensity(double eta, double y, double trials, double logDispersion);

    public abstract double InverseLink(double eta);

    public abstract void Project(Device device, in ProjectionArguments arguments);

    public abstract void Rows(Device device, in RowArguments arguments);

    public abstract void Linearise(Device device, in LinearisationArguments arguments);

    public abstract void Columns(Device device, in ColumnArguments arguments);

    public abstract void Stack(Device device, in StackArguments arguments);

    public abstract void Pointwise(Device device, in PointwiseArguments arguments);

    public abstract void Integrate(Device device, in IntegralArguments arguments);
}

/// <inheritdoc/>
internal sealed class Likelihood<TDensity> : Likelihood where TDensity : struct, IDensity
{
    public override double LogDensity(double eta, double y, double trials, double logDispersion) => PortableLane.First(
        TDensity.LogDensity<PortableLane>(eta, new(y, trials, Math.Exp(logDispersion), logDispersion), out _));

    [MethodImpl(Hot)]
    public override double InverseLink(double eta) => PortableLane.First(TDensity.InverseLink<PortableLane>(eta));

    public override void Project(Device device, in ProjectionArguments arguments) =>
        device.Run(new Projection<TDensity>(arguments));

    public override void Rows(Device device, in RowArguments arguments) =>
        device.Run(new RowDensities<TDensity>(arguments));

    public override void Linearise(Device device, in LinearisationArguments arguments) =>
        device.Run(new Linearisation<TDensity>(arguments));

    public override void Columns(Device device, in ColumnArguments arguments) =>
        device.Run(new LikelihoodColumns<TDensity>(arguments));

    public override void Stack(Device device, in StackArguments arguments) =>
        device.Run(new StackLikelihood<TDensity>(arguments));

    public override void Pointwise(Device device, in PointwiseArguments arguments) =>
        device.Run(new PointwiseValues<TDensity>(arguments));

    public override void Integrate(Device device, in IntegralArguments arguments) =>
        device.Run(new IntegratedDensities<TDensity>(arguments, longestStep: IsQuadratic ? 1e300 : 2));
}
