using Tessera.Samplers.Krylov;
using Tessera.Samplers.Symbols;

namespace Tessera.Samplers.Fields;

/// <summary>
/// A batch of chains on a <see cref="FieldModel"/>, all on the device. Every matrix but the fields has a column for each chain.
/// </summary>
internal sealed class FieldState
{
    private readonly VectorSpace space;
    private readonly SymbolProgram derive;
    private readonly DeviceMatrix derived;
    private int rowsTaken;

    /// <summary>Begins at the model's start.</summary>
    public FieldState(FieldModel model, DensePrior prior, VectorSpace space)
    {
        this.space = space;
        int hypers = model.Hyperparameters.Length;
        int derivedRows = model.Fields.Count + prior.Parts.Count + 1 + 1 + hypers + 2;
        Fields = space.Vector(model.Fields.Count);
        Scalars = space.Scalars(model.Start.Length + hypers + 1 + derivedRows);
        Coefficients = Take(model.Start.Length);
        Theta = Take(hypers);
        LogLikelihood = Take(1);
        derived = Scalars.SliceRows(rowsTaken, derivedRows);
        Precisions = Take(model.Fields.Count);
        MetricWeights = Take(prior.Parts.Count + 1);
        LogDeterminant = Take(1);
        LogPriors = Take(hypers);
        Dispersions = Take(2);
        derive = new(space.Memory, hypers, space.Copies, theta => Derive(model, prior, theta));
        OnHost = new(Coefficients.Rows + hypers, space.Copies);
        for (int copy = 0; copy < space.Copies; copy++)
        {
            Set(copy, model.Start, Array.ConvertAll(model.Hyperparameters, hyper => hyper.Start));
        }

        Upload();
    }

    /// <summary>Stacked.</summary>
    public DeviceMatrix Fields { get; }

    /// <summary>All of the following.</summary>
    public DeviceMatrix Scalars { get; }

    /// <summary>Call <see cref="NoteNewCoefficients"/> after changing them.</summary>
    public DeviceMatrix Coefficients { get; }

    /// <summary>Call <see cref="Update"/> after changing it.</summary>
    public DeviceMatrix Theta { get; }

    public DeviceMatrix LogLikelihood { get; }

    /// <summary>Each field's τ.</summary>
    public DeviceMatrix Precisions { get; }

    /// <summary>The weight of each part of the coefficients' prior, and then <see cref="DataWeight"/>.</summary>
    public DeviceMatrix MetricWeights { get; }

    /// <summary>What the likelihood's curvature is proportional to: φ, to its family's power.</summary>
    public DeviceMatrix DataWeight => MetricWeights.Row(MetricWeights.Rows - 1);

    /// <summary>That of the coefficients' prior.</summary>
    public DeviceMatrix LogDeterminant { get; }

    /// <summary>Each hyperparameter's.</summary>
    public DeviceMatrix LogPriors { get; }

    /// <summary>φ and ln φ.</summary>
    public DeviceMatrix Dispersions { get; }

    /// <summary>States that have the same one have the same coefficients.</summary>
    public object CoefficientMark { get; private set; } = new();

    /// <summary>The coefficients and then θ, as of the last <see cref="Fetch"/> or <see cref="Upload"/>.</summary>
    private Matrix OnHost { get; }

    public double[] CoefficientsOf(int copy) => OnHost.Column(copy)[..Coefficients.Rows];

    public double[] ThetaOf(int copy) => OnHost.Column(copy)[Coefficients.Rows..];

    /// <summary>It waits for the device.</summary>
    public void Fetch() => space.Device.Read(Scalars.SliceRows(0, OnHost.Rows), OnHost.Values);

    /// <summary>Changes the host's record of one chain. Call <see cref="Upload"/> after it.</summary>
    public void Set(int copy, double[] coefficients, double[] theta)
    {
        foreach (var (row, value) in coefficients.Concat(theta).Index())
        {
            OnHost[row, copy] = value;
        }
    }

    public void Upload()
    {
        space.Device.Write(OnHost.Values, Scalars.SliceRows(0, OnHost.Rows));
        NoteNewCoefficients();
        Update();
    }

    /// <summary>Sets one hyperparameter in every chain, from the host.</summary>
    public void SetTheta(int hyper, double value)
    {
        Fetch();
        OnHost.Row(Coefficients.Rows + hyper).Fill(value);
        Upload();
    }

    public void Update() => derive.Run(Theta, derived);

    public void NoteNewCoefficients() => CoefficientMark = new();

    /// <summary>The other's record on the host is copied too, but its θ on the device may have moved since that was fetched.</summary>
    public void CopyTo(FieldState other)
    {
        space.Device.Run(new Combine(Fields, other.Fields));
        space.Device.Run(new Combine(Scalars, other.Scalars));
        OnHost.Values.CopyTo(other.OnHost.Values, 0);
        other.CoefficientMark = CoefficientMark;
    }

    /// <summary>Takes over a trial's chains whose flags are 1.</summary>
    public void Adopt(FieldState trial, in DeviceMatrix flags)
    {
        space.CopyFlagged(trial.Fields, flags, Fields);
        space.Device.Run(new CopyFlaggedColumns(trial.Scalars, flags, Scalars));
        if (trial.CoefficientMark != CoefficientMark)
        {
            NoteNewCoefficients();
        }
    }

    /// <summary>The rows after the log likelihood, in their order.</summary>
    private static List<Symbol> Derive(FieldModel model, DensePrior prior, Symbol[] theta)
    {
        var logDispersion = model.Dispersion is null ? 0 : theta[^1];
        return
        [
            .. theta[..model.Fields.Count].Select(Symbol.Exp),
            .. prior.Weights(theta),
            Symbol.Exp(model.Likelihood.DispersionPower * logDispersion),
            prior.LogDeterminant(theta),
            .. model.Hyperparameters.Select((hyper, k) => hyper.LogDensity(theta[k])),
            Symbol.Exp(logDispersion),
            logDispersion,
        ];
    }

    private DeviceMatrix Take(int rows)
    {
        rowsTaken += rows;
        return Scalars.SliceRows(rowsTaken - rows, rows);
    }
}
