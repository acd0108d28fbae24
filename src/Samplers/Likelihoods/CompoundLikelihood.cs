namespace Tessera.Samplers.Likelihoods;

/// <summary>A family with more than one plain density in each row: zeros, a shape, a modelled dispersion, or rows with details.</summary>
/// <param name="Family">The density.</param>
/// <param name="Form">What is wrapped round it.</param>
/// <param name="IsCensored">Whether any row is.</param>
internal sealed record CompoundLikelihood(Likelihood Family, RowForm Form, bool IsCensored) : IRowLikelihood
{
    public bool IsQuadratic => Family.IsQuadratic && Form.Predictors == 1 && !IsCensored;

    public bool HasCrossCurvature => Form.Zeros == RowForm.Inflated;

    public double DispersionPower => Form.Predictors == 1 ? Family.DispersionPower : 0;

    public void Columns(Device device, in ColumnArguments arguments) => Family.Columns(device, Form, arguments);

    public void Integrate(Device device, in IntegralArguments arguments) => Family.Integrate(device, Form, arguments);
}
