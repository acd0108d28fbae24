using Tessera.Models.Joint;
using Tessera.Models.Regression;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Laplace;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Likelihoods;
using Tessera.Samplers.Pointwise;

namespace Tessera.Host.Regression;

/// <summary>
/// The scores of some rows with their own effects integrated out, given every row's posterior; null if they cannot be had.
/// </summary>
internal delegate (int[] Rows, PointwiseScore[] Scores)? IntegratedScores(RowPosterior[] posteriors);

/// <summary>
/// LOO for rows that have an effect of their own. Leaving such a row out frees that effect, and no reweighting of the draws can
/// reach where it then goes. Integrated over the effect, the row's density varies little from draw to draw (Vehtari et al. 2016).
/// </summary>
internal static class IntegratedLoo
{
    /// <summary>Where θ is all that is left to reweight, this many draws are enough.</summary>
    private const int ThetaDraws = 256;

    /// <summary>Below this share of unreliable rows the total is sound, and the work is spared.</summary>
    private const double LeastShareUnreliable = 0.005;

    /// <summary>
    /// Plain importance sampling is kept for a row below both of these. The Pareto shape alone would not do: it is lowest
    /// where the draws happened to miss the tail, so that the rows kept would be the flattered ones.
    /// </summary>
    private const double SafeShape = 0.5, SafeVariance = 0.2;

    /// <summary>Replaces the LOO of the rows that need it, and returns their number.</summary>
    public static int Improve(RowPosterior[] posteriors, CompiledRegression model, IntegratedScores integrate)
    {
        var responses = model.Responses;
        int[] informative = responses.Informative;
        int unreliable = informative.Count(row => !(posteriors[row].Score.ParetoShape <= InformationCriteria.HighestParetoShape));
        if (unreliable <= LeastShareUnreliable * informative.Length || integrate(posteriors) is not var (rows, scores))
        {
            return 0;
        }

        int replaced = 0;
        foreach (var (row, integrated) in rows.Zip(scores))
        {
            var plain = posteriors[row].Score;
            bool isSafe = plain.ParetoShape <= SafeShape && plain.VarianceLog <= SafeVariance;
            if (!isSafe && double.IsFinite(integrated.LeaveOneOut))
            {
                double logDensity = integrated.LeaveOneOut + responses.LogConstant(row);
                var score = plain with { LeaveOneOut = logDensity, ParetoShape = integrated.ParetoShape };
                posteriors[row] = posteriors[row] with { Score = score };
                replaced++;
            }
        }

        return replaced;
    }

    /// <summary>For one response with any terms.</summary>
    public static IntegratedScores? ByCavities(CompiledRegression model, PosteriorDraws draws, CompileSetting setting)
    {
        var device = setting.Device;
        if (model.Terms.Count == 0 || !CanIntegrate(model))
        {
            return null;
        }

        return posteriors =>
        {
            int[] rows = model.SampledRows;
            using var structure = PlannedModel.TryFactor(model.ToLatent(), setting, reserved: (double)ThetaDraws * rows.Length);
            if (structure is null)
            {
                return null;
            }

            // The sampler's offset holds the coefficients' prior mean too.
            double[] offsets = structure.Rows.Groups[0].Predictors[0].Data.Offset;
            double[] means = [.. rows.Select((row, i) => posteriors[row].Linear.Mean + model.Responses.Offset[row] - offsets[i])];
            double[] variances = [.. rows.Select(row => Math.Pow(posteriors[row].Linear.Sd, 2))];
            int[] hyperparameters = [.. Enumerable.Range(model.Design.Size, model.Hyperparameters.Count)];
            var thetas = draws.Thinned(ThetaDraws).Only(hyperparameters).Stacked();
            using var memory = new Workspace(device);
            var logDensities = memory.Matrix(rows.Length, thetas.Rows);
            new Cavities(memory, structure, means, variances)
                .LogDensities([.. Enumerable.Range(0, thetas.Rows).Select(DrawOf)], logDensities);
            return (rows, RowSummariser.ScoreAll(device, logDensities));

            double[] DrawOf(int draw) => [.. thetas.Row(draw)];
        };
    }

    /// <summary>For a response of a joint model whose prior gives each area's effect a known distribution, given all the others.</summary>
    public static IntegratedScores? ByConditionals(CompiledJoint model, CompiledRegression response, PosteriorDraws draws, Device device)
    {
        const int MostElements = 1 << 23, MostDraws = 2000;
        if (model.Conditionals is not { } conditionals || !CanIntegrate(response))
        {
            return null;
        }

        return posteriors =>
        {
            // Where rows share an area, the others hold its effect in place, and plain importance sampling works.
            int[] nodes = response.Nodes!;
            var rowsByArea = response.Responses.Informative.GroupBy(row => nodes[row]);
            int[] rows = [.. rowsByArea.Where(area => area.Count() == 1).Select(area => area.Single())];
            if (rows.Length == 0)
            {
                return null;
            }

            var thinned = draws.Thinned(Math.Clamp(MostElements / conditionals.Nodes, ThetaDraws, MostDraws));
            using var memory = new Workspace(device);
            var latent = thinned.UploadFields(memory, model.Layout.LatentSize);
            var reported = thinned.Only(model.CouplingElements).Stacked();
            var fields =
                model.Parts.Select(
                    part => latent.SliceRows(
                        model.Layout.StartOf(part.Model) + part.Model.Design.Size - conditionals.Nodes, conditionals.Nodes));
            int field = Array.FindIndex(model.Parts, part => part.Model == response);
            var (means, variances) = conditionals.Of(memory, [.. fields], reported, field, Array.ConvertAll(rows, row => nodes[row]));

            AddOwnPredictor(memory, response, rows, latent.SliceRows(model.Layout.StartOf(response), response.Design.Size), means);

            var parameters = thinned.Only(model.Layout.ElementsOf(response)[response.Design.Size..]).FamilyParameters(response);
            var arguments = new IntegralArguments(
                response.Responses.ToObservations().Select(rows).Upload(memory),
                memory.Upload(parameters),
                memory.Upload([.. rows.Select(row => posteriors[row].Linear.Mean)]),
                means,
                variances,
                memory.Matrix(rows.Length, latent.Columns));
            response.Model.Family.Likelihood.Integrate(device, response.Form, arguments);
            return (rows, RowSummariser.ScoreAll(device, arguments.LogDensity));
        };
    }

    /// <summary>Adds to some rows all of their predictor but the joint term, which is its last block.</summary>
    private static void AddOwnPredictor(
        Workspace memory, CompiledRegression response, int[] rows, DeviceMatrix coefficients, DeviceMatrix target)
    {
        var design = new Design([.. response.Design.Blocks.SkipLast(1)]).SelectRows(rows);
        var predictor = new PredictorDraws(memory, design, coefficients);
        var block = memory.Matrix(predictor.BlockRows, predictor.Draws);
        for (int first = 0; first < rows.Length; first += predictor.BlockRows)
        {
            var part = block.SliceRows(0, Math.Min(predictor.BlockRows, rows.Length - first));
            predictor.Fill(first, part);
            memory.Device.Run(new Combine(part, target.SliceRows(first, part.Rows), keep: 1));
        }
    }

    /// <summary>The quadrature is for one row of likelihood, with one predictor and one peak.</summary>
    private static bool CanIntegrate(CompiledRegression model) =>
        model.Categories is null && model.Predictors.Count == 1 && !model.Model.Family.Likelihood.MayHaveHeavyTails;
}
