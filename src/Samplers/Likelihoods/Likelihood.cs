namespace Tessera.Samplers.Likelihoods;

/// <summary>Launches the kernels that depend on a family's density, so that samplers need not be generic in it.</summary>
internal abstract class Likelihood : IRowLikelihood
{
    public bool IsQuadratic { get; init; }

    public bool HasCrossCurvature => false;

    /// <summary>Whether the density can have tails so heavy that, times a normal in η, it has two peaks.</summary>
    public bool MayHaveHeavyTails { get; init; }

    /// <summary>Whether the mean has a <see cref="MeanFactor"/>, and so is no function of η alone.</summary>
    public bool HasMeanFactor { get; init; }

    public double DispersionPower { get; init; } = 1;

    /// <summary>The log density at one point, on the host.</summary>
    public abstract double LogDensity(double eta, double y, double trials, double logDispersion);

    /// <summary>The same for a row of a compound likelihood, with its weight.</summary>
    public abstract double LogDensity(RowForm form, RowFacts row, Predictors<PortableLane> at, FamilyParameters<PortableLane> family);

    public abstract double InverseLink(double eta);

    /// <inheritdoc cref="IDensity.MeanFactor"/>
    public abstract double MeanFactor(double logDispersion);

    public abstract void Project(Device device, in ProjectionArguments arguments);

    public abstract void Rows(Device device, in RowArguments arguments);

    public abstract void Linearise(Device device, in LinearisationArguments arguments);

    public abstract void Columns(Device device, in ColumnArguments arguments);

    public abstract void Columns(Device device, RowForm form, in ColumnArguments arguments);

    public abstract void Stack(Device device, in StackArguments arguments);

    public abstract void Pointwise(Device device, RowForm form, in PointwiseArguments arguments, in DeviceMatrix further);

    public void Integrate(Device device, in IntegralArguments arguments) => Integrate(device, default, arguments);

    public abstract void Integrate(Device device, RowForm form, in IntegralArguments arguments);
}

/// <inheritdoc/>
internal sealed class Likelihood<TDensity> : Likelihood where TDensity : struct, IDensity
{
    public override double LogDensity(double eta, double y, double trials, double logDispersion) => PortableLane.First(
        TDensity.LogDensity<PortableLane>(eta, new(y, trials, Math.Exp(logDispersion), logDispersion), out _));

    public override double LogDensity(RowForm form, RowFacts row, Predictors<PortableLane> at, FamilyParameters<PortableLane> family) =>
        PortableLane.First(CompoundDensity<TDensity>.Weighted(form, row, at.Eta, at.Presence, row.Given(form, family, at.Dispersion)));

    [MethodImpl(Hot)]
    public override double MeanFactor(double logDispersion) =>
        PortableLane.First(TDensity.MeanFactor<PortableLane>(new(0.0, 1.0, Math.Exp(logDispersion), logDispersion)));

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

    public override void Columns(Device device, RowForm form, in ColumnArguments arguments) =>
        device.Run(new CompoundColumns<TDensity>(form, arguments));

    public override void Stack(Device device, in StackArguments arguments) =>
        device.Run(new StackLikelihood<TDensity>(arguments));

    public override void Pointwise(Device device, RowForm form, in PointwiseArguments arguments, in DeviceMatrix further) =>
        device.Run(new PointwiseValues<TDensity>(form, arguments, further));

    public override void Integrate(Device device, RowForm form, in IntegralArguments arguments) =>
        device.Run(new IntegratedDensities<TDensity>(form, arguments, longestStep: IsQuadratic ? 1e300 : 2));
}
