using MathNet.Numerics;
using NetTopologySuite.Geometries;
using Tessera.Models.Context;
using Tessera.Models.Families;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Dense;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Likelihoods;
using Tessera.Samplers.State;

namespace Tessera.Models.Points;

/// <summary>
/// Lee and Haran's choice of rank: the one whose fits best predict rows that were held out. Each fit is the posterior mode of
/// the covariates and the bases, with precisions by MacKay's (1992) updates, and starts from the last rank's.
/// </summary>
/// <param name="context">Gives the data.</param>
/// <param name="locations">Each row's. Rows at one location are held out together.</param>
/// <param name="projectors">From the mesh to the table's rows, for each term that shares the basis.</param>
/// <param name="basis">The most patterns that may be used, smoothest first.</param>
/// <param name="penalty">Each pattern's prior precision, over τ.</param>
internal sealed class RankSearch(TermContext context, Coordinate[] locations, SparseMatrix[] projectors, Matrix basis, double[] penalty)
{
    public const int CheapRank = 200;

    private const int Folds = 5, MostRows = 30_000, EnoughHeldOut = 4000, Patience = 2;

    private readonly Training training = context.Training!;

    /// <summary>A row for each rank that was tried: the rank, and the mean held-out deviance.</summary>
    public Matrix Curve()
    {
        int[] rows = [.. training.Informative.SelectPermutation(new HostRandom(RandomUse.Probe.Stream(seed: 0))).Take(MostRows)];
        var folds = Enumerable
            .Range(0, Math.Min(Folds, Tile.Count(EnoughHeldOut * Folds, rows.Length)))
            .Select(fold => NewFold(rows, fold))
            .ToList();
        List<double[]> curve = [];
        foreach (
            int rank in Enumerable
                .Range(0, 30)
                .Select(step => Math.Min(basis.Columns, (int)(6.25 * Math.Pow(2, step / 2.0) + 1e-9)))
                .Distinct()
        )
        {
            var leading = Matrix.Build(basis.Rows, rank, (i, j) => basis[i, j]);
            DesignBlock[] blocks = [.. projectors.Select(projector => new DesignBlock(projector, leading))];
            double deviance = folds.Sum(fold => Refit(fold, blocks)) / folds.Sum(fold => fold.Test.Rows.Distinct().Count());
            curve.Add([rank, double.IsFinite(deviance) ? deviance : double.MaxValue]);

            // A fine pattern gains nothing from the first ranks, so the cheap ones are all tried.
            if (rank > CheapRank && curve.Count - curve.Index().MinBy(point => point.Item[1]).Index > Patience)
            {
                break;
            }
        }

        return Matrix.FromRows(curve);
    }

    private Fold NewFold(int[] rows, int fold)
    {
        var isHeldOut = rows.GroupBy(row => locations[row])
            .SelectMany((site, k) => site.Select(row => (Row: row, Fold: k % Folds)))
            .ToLookup(row => row.Fold == fold, row => row.Row);
        double precision = penalty.Sum(value => 1 / value) / basis.Rows / Math.Pow(training.Spread / 3, 2);
        double[] precisions =
        [
            .. projectors.Select(projector => precision * Vectors.Dot(projector.Values, projector.Values) / projector.Rows),
        ];
        return new(training.RowsOf([.. isHeldOut[false]]), training.RowsOf([.. isHeldOut[true]]), precisions)
        {
            LogDispersion = training.StartingLogDispersion,
        };
    }

    /// <summary>Returns the held-out rows' deviance.</summary>
    private double Refit(Fold fold, DesignBlock[] blocks)
    {
        var (device, design, rank, known) = (
            context.Setting.Device,
            fold.Train.With(blocks),
            blocks[0].Size,
            fold.Train.Covariates.ColumnCount
        );
        using var memory = new Workspace(device);
        var model = new DenseModel(training.Model.Family.Likelihood, fold.Train.Data, design, fold.Train.Start, [], [], null, null);
        using var finder = new ModeFinder(device, model, design.ToDense(memory));
        double[]? x = fold.Mode is not { } last
            ? null
            :
            [
                .. last[..known],
                .. last[known..]
                    .Chunk((last.Length - known) / blocks.Length)
                    .SelectMany(field => field.Concat(new double[rank - field.Length])),
            ];
        for (int round = x is null ? 8 : 2; round >= 0; round--)
        {
            double[] prior =
            [
                .. Enumerable.Repeat(Math.Pow(training.CoefficientSd, -2), known),
                .. fold.Precisions.SelectMany(tau => penalty[..rank].Select(value => tau * value)),
            ];
            var mode = finder.Find(x, prior, fold.LogDispersion, new double[design.Rows], context.Setting.Cancellation);
            x = mode.Centre;
            if (round > 0)
            {
                Update(fold, mode, prior, rank);
            }
        }

        fold.Mode = x;
        double[] eta = fold.Test.With(blocks).Apply(x);
        Vectors.AddScaled(eta, 1, fold.Test.Data.Offset);
        var family = training.Model.Family;
        return -2
            * (
                LogLikelihood(fold.Test.Data, eta, fold.LogDispersion)
                + fold.Test.Data.Y.Zip(fold.Test.Data.Trials, family.LogConstant).Sum()
            );
    }

    private void Update(Fold fold, Quadratic mode, double[] prior, int rank)
    {
        // The share of each coefficient that the data decide.
        var whitener = ModeFinder.Factor(mode.Curvature, prior).InverseFactor();
        double[] decided = [.. prior.Select((precision, j) => 1 - precision * Math.Pow(Vectors.Norm(whitener.Column(j)), 2))];
        for (int k = 0; k < fold.Precisions.Length; k++)
        {
            var own = Enumerable.Range(fold.Train.Covariates.ColumnCount + k * rank, rank);
            fold.Precisions[k] *= Math.Clamp(
                (0.1 + own.Sum(j => decided[j])) / (0.2 + own.Sum(j => prior[j] * mode.Centre[j] * mode.Centre[j])),
                0.1,
                10
            );
        }

        if (training.Dispersion is { } dispersion)
        {
            // A Newton step on the restricted likelihood.
            const double Step = 0.01;
            double[] heights =
            [
                .. new[] { -Step, 0, Step }
                    .Select(shift => fold.LogDispersion + shift)
                    .Select(theta =>
                        LogLikelihood(fold.Train.Data, mode.Predictor, theta)
                        + dispersion.LogPrior(theta)
                        - decided.Sum() * training.Model.Family.Likelihood.DispersionPower * theta / 2
                    ),
            ];
            fold.LogDispersion += Math.Clamp(
                (heights[2] - heights[0]) * Step / 2 / (Math.Abs(2 * heights[1] - heights[0] - heights[2]) + 1e-12),
                -1.5,
                1.5
            );
        }
    }

    /// <summary>Any shape is held at its starting value.</summary>
    private double LogLikelihood(Observations data, double[] eta, double logDispersion)
    {
        var family = training.Model.Family;
        var outcome = new FamilyOutcome(
            (family as TwoPartFamily)?.Present ?? family, logDispersion, family.Shape is null ? null : family.StartingShape);
        return eta.Select((value, i) => outcome.LogDensity(new(data.Y[i], data.Trials[i], data.DetailOf(i)), new(value))).Sum();
    }

    private sealed record Fold(LikelihoodRows Train, LikelihoodRows Test, double[] Precisions)
    {
        public double[]? Mode { get; set; }

        public double LogDispersion { get; set; }
    }
}
