using Tessera.Host.Checks;
using Tessera.Host.Regression;
using Tessera.Host.Runs;
using Tessera.Models.Data;
using Tessera.Models.Regression;
using Tessera.Models.Terms;
using Tessera.Models.Voxelwise;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Diagnostics;
using Tessera.Samplers.Fields;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.State;
using Tessera.Samplers.Voxels;

namespace Tessera.Host.Voxelwise;

/// <summary>Takes a regression on images from wherever it stands to its posterior.</summary>
internal sealed class ImageRunner : IResumable, IDrawKeeper
{
    private const int TracedVoxels = 3, TracedPoints = 5;

    private readonly ImageState state;
    private readonly RunSession session;
    private readonly CompiledImages model;
    private readonly FieldChains chains;
    private readonly FieldMoments moments;
    private readonly DeviceMatrix noiseSums;
    private readonly int[] traced;
    private readonly string[] names;

    /// <summary>For each name and then each spline's coefficient, a row for each chain.</summary>
    private readonly Matrix[] draws;

    public ImageRunner(ImageState state, RunSession session, CompiledImages model, PlannedModel planned)
    {
        this.state = state;
        this.session = session;
        this.model = model;
        var design = state.Design;
        var lattice = model.Lattice;
        int chainCount = state.Options.Chains;
        chains = planned.CreateImageChains(new(chainCount, state.Options.Seed, state.Options.Warmup));
        state.Plan = planned.Plan;
        state.Method = chains.Method;
        state.Warmup = chains.Warmup.Length;
        (moments, noiseSums) = (new(model.Structure, design.Fields.Length, chainCount, state.Target), model.Structure.Space.Vector());
        traced = TracedAmong(lattice.Count);
        chains.Trace(traced);
        names =
        [
            .. design.CoefficientNames,
            .. model.Hyperparameters.Select(hyper => hyper.Name),
            .. design.Fields.SelectMany(one =>
                traced.Select(voxel =>
                    $"{one.Name}.at_{string.Join('_', Enumerable.Range(0, 3).Select(axis => lattice.Coordinate(voxel, axis)))}"
                )
            ),
        ];
        ResultNames.RequireDistinct(names);
        int count = names.Length + chains.Draw(0).Coefficients.Length - design.CoefficientNames.Length;
        MemoryBudget.Require(
            2.0 * count * chainCount * state.Target,
            $"Keeping {Wording.Count(state.Target, "draw")} from {Wording.Count(chainCount, "chain")}",
            "Ask for fewer."
        );
        draws = [.. Enumerable.Range(0, count).Select(_ => new Matrix(chainCount, state.Target))];
    }

    public int Kept => chains.Iterations - chains.Warmup.Length;

    public int Target => state.Target;

    /// <summary>The voxels whose draws are kept.</summary>
    public static int[] TracedAmong(int voxels) =>
        [.. Enumerable.Range(1, TracedVoxels).Select(i => (int)((long)i * voxels / (TracedVoxels + 1))).Distinct()];

    public ImagePosterior Run()
    {
        session.Restore(this);
        state.Divergences ??= 0;
        session.Drive(chains, this, this);
        session.Enter(FitStage.Summary);
        return Summarise();
    }

    public void Draw()
    {
        state.Divergences += chains.Advance();
        for (int chain = 0; chain < state.Options.Chains; chain++)
        {
            Keep(chain, Kept - 1);
        }
    }

    public void Transfer(SamplerState saved)
    {
        chains.Transfer(saved);
        moments.Transfer(saved);
        saved.Numbers(model.Structure.Space.Device, noiseSums);
        Array.ForEach(draws, matrix => saved.Numbers(matrix.Values));
    }

    private void Keep(int chain, int draw)
    {
        var (levels, coefficients, theta) = chains.Draw(chain);
        moments.Add(chain, draw, chains.Fields(chain), chains.FieldStride, levels);
        if (chains is GaussianFieldChains gaussian)
        {
            model.Structure.Space.Add(gaussian.Weights(chain), noiseSums);
        }

        double[] values =
        [
            .. model.Coefficients(coefficients),
            .. model.Hyperparameters.Zip(theta, (hyper, value) => hyper.Report(value)),
            .. levels.SelectMany((level, k) => traced.Select((_, voxel) => level + chains.Traced(chain, k, voxel))),
            .. coefficients[state.Design.CoefficientNames.Length..],
        ];
        values.Index().ToList().ForEach(value => draws[value.Index][chain, draw] = value.Item);
    }

    private ImagePosterior Summarise()
    {
        int fields = state.Design.Fields.Length;
        double[][] means = [.. Enumerable.Range(0, fields).Select(moments.Mean)];
        var covariances = new Matrix(LaneTriangle.Count(fields), model.Lattice.Count);
        var maps = new Matrix[fields];
        for (int one = 0, row = 0; one < fields; one++)
        {
            for (int other = 0; other <= one; other++)
            {
                moments.Covariance(one, other, means[one], means[other]).CopyTo(covariances.Row(row++));
            }

            MemoryBudget.ReuseLargeArrays();
            maps[one] = new(
                3,
                model.Lattice.Count,
                [.. means[one], .. moments.ShareAboveZero(one), .. moments.RHat(one, means[one], covariances.Row(row - 1).ToArray())]
            );
        }

        var coefficients = state.Design.CoefficientNames.Select((name, j) => new ParameterSummary(name, draws[j])).ToList();
        if (PriorInfluence.Warning(coefficients, model.CoefficientPrior, model.UnderPrior) is { } influence)
        {
            state.Notes.Warn(influence);
        }

        var curves = model.Splines.Select(spline => (spline.Term, Draws: CurveDraws(spline.Term, spline.Start))).ToList();
        var points = (
            from curve in curves
            from i in Enumerable.Range(0, TracedPoints)
            select (
                Name: $"{curve.Term.Name}.at_{100 * i / (TracedPoints - 1)}pc",
                Draws: curve.Draws[i * (curve.Draws.Length - 1) / (TracedPoints - 1)]
            )
        ).ToList();
        return new(
            model.Lattice.Voxels,
            [.. names, .. points.Select(point => point.Name)],
            names.Length - fields * traced.Length,
            [.. draws[..names.Length], .. points.Select(point => point.Draws)],
            maps,
            covariances,
            chains is GaussianFieldChains
                ? Array.ConvertAll(model.Structure.Read(noiseSums), sum => Math.Sqrt(draws[0].Values.Length / sum))
                : [],
            [.. curves.Select(curve => Curve(curve.Term, curve.Draws))],
            model.Priors);
    }

    private Matrix[] CurveDraws(CompiledTerm term, int start)
    {
        int first = names.Length + start - state.Design.CoefficientNames.Length;
        Matrix[] levels = [.. term.Levels.Lines.Select(_ => new Matrix(draws[0].Rows, draws[0].Columns))];
        foreach (var (level, coefficient, weight) in term.Effect.Incidence.Entries())
        {
            Vectors.AddScaled(levels[level].Values, weight, draws[first + coefficient].Values);
        }

        return levels;
    }

    private static Table Curve(CompiledTerm term, Matrix[] draws)
    {
        double[][] levels = Array.ConvertAll(draws, level => level.Values.Order().ToArray());
        return RowEstimates.Labelled(term.Levels.Columns,
        [
            Summary("mean", values => values.Average()),
            Summary("sd", values => Math.Sqrt(ChainDiagnostics.Moments(values).Variance)),
            Summary("q2.5", values => OrderStatistics.Quantile(values, 0.025)),
            Summary("q97.5", values => OrderStatistics.Quantile(values, 0.975)),
            Summary("prob_positive", values => values.Average(value => value > 0 ? 1.0 : 0)),
        ]);

        Column Summary(string name, Converter<double[], double> statistic) => Column.OfNumbers(name, Array.ConvertAll(levels, statistic));
    }
}
