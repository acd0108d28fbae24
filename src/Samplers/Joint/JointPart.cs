using Tessera.Samplers.Latent;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Samplers.Joint;

/// <summary>One linear predictor, as the Kronecker route sees it: without any terms of its own.</summary>
/// <param name="Likelihood">The family; for one of several predictors, one near enough to start from.</param>
/// <param name="Data">The observed rows.</param>
/// <param name="Design">The covariates, and then any share of the joint term, which has one node in each row.</param>
/// <param name="Start">A value of η near each observation.</param>
/// <param name="CoefficientSd">The coefficients' prior.</param>
/// <param name="LogDispersion">A typical ln φ.</param>
internal sealed record JointPart(
    Likelihood Likelihood,
    Observations Data,
    Design Design,
    double[] Start,
    double CoefficientSd,
    double LogDispersion)
{
    /// <summary>Whether it is a count whose presence is the next part.</summary>
    public bool HasExtraZeros { get; private init; }

    /// <summary>Where its coefficients begin in a draw.</summary>
    public int CovariateColumn { get; private init; }

    /// <summary>Where its field does, if it has one.</summary>
    public int FieldColumn { get; private init; }

    public DesignBlock? Field => Design.Blocks.Count > 1 ? Design.Blocks[1] : null;

    /// <param name="model">Each of its predictors begins with covariates, and ends with any share of the joint term.</param>
    public static JointPart[] Of(LatentModel model) =>
        [.. from table in model.Tables from predictor in table.Predictors select Of(model, table, predictor)];

    private static JointPart Of(LatentModel model, TableGroup table, LinearPredictor predictor)
    {
        var blocks = predictor.Design.Blocks;
        bool hasField = model.Coupled!.FirstColumns.Contains(predictor.FirstColumns[^1]);
        var covariates = (DiagonalPrecision)model.Blocks.First(block => block.FirstColumns[0] == predictor.FirstColumns[0]).Prior.Precision;
        var design = new Design(hasField ? [blocks[0], blocks[^1]] : [blocks[0]]);
        return new(
            predictor.Alone, predictor.Data, design, predictor.Start, 1 / Math.Sqrt(covariates.Known[0]), predictor.StartingLogDispersion)
        {
            HasExtraZeros = table.Likelihood is CompoundLikelihood { Form.Zeros: not RowForm.OnePart }
                && ReferenceEquals(predictor, table.Predictors[0]),
            CovariateColumn = predictor.FirstColumns[0],
            FieldColumn = predictor.FirstColumns[^1],
        };
    }
}
