using Tessera.Models.Context;
using Tessera.Models.Regression;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Dense;
using Tessera.Samplers.Diagnostics;

namespace Tessera.Host.Regression;

/// <summary>
/// A restricted term gives the covariates the credit for all that they share with the map. A quick fit of the same model without
/// the restriction shows whether that decides a coefficient. It is made before sampling, and kept with the run.
/// </summary>
internal static class RestrictionCheck
{
    /// <summary>Among a run's remembered matrices: a column for each of its first parameters, with the rows below.</summary>
    private const string Key = "estimates without the restriction";
    private const int MeanRow = 0, SdRow = 1, ErrorRow = 2;

    private const int LaplaceDraws = 800;

    public static void Prepare(RegressionState state, CompiledRegression model, CompileSetting setting)
    {
        if (!state.Model.Terms.Any(term => term.IsRestricted) || !model.CoefficientNames.Any(ParameterSummary.IsNameOfSlope))
        {
            return;
        }

        Keep(state, () =>
        {
            // The other terms' bases and searches stand.
            var named = state.Model.Terms.Zip(model.Terms, (term, compiled) => (Term: term, compiled.Name)).ToList();
            var standing =
                setting.Remembered.Where(entry => !named.Exists(one => one.Term.IsRestricted && TermContext.IsOwn(one.Name, entry.Key)));
            var twin = state.Model with { Terms = [.. named.Select(one => one.Term.Unrestricted(one.Name))] };
            return Approximate(new ResponseSet([twin], state.Data, setting.ForCheck(standing.ToDictionary())).Compile(0), setting);
        });
    }

    /// <param name="state">The run.</param>
    /// <param name="parameters">All of its own.</param>
    /// <param name="remedy">The term without its restriction.</param>
    public static string? Warning(TableRunState state, IReadOnlyList<ParameterSummary> parameters, string remedy)
    {
        if (!state.Remembered.TryGetValue(Key, out var saved) || saved is not [var unrestricted])
        {
            return null;
        }

        var moved =
            Enumerable.Range(0, unrestricted.Columns).Where(j => parameters[j].IsSlope && Shift(j) > 1).OrderByDescending(Shift).ToList();
        if (moved.Count == 0)
        {
            return null;
        }

        return $"The restriction of the spatial term decides the estimate of {Wording.FirstFew(moved.Select(BothFigures), 3)}. "
            + "A restricted term credits the covariates with all that they share with the map. "
            + $"Unless that is what you believe, fit {remedy}, and compare the two.";

        // In posterior sds, beyond what the two fits' Monte Carlo errors could explain.
        double Shift(int j)
        {
            double error = double.Hypot(parameters[j].Mcse, unrestricted[ErrorRow, j]);
            return (Math.Abs(parameters[j].Mean - unrestricted[MeanRow, j]) - 2 * error) / parameters[j].Sd;
        }

        string BothFigures(int j) =>
            $"{parameters[j].Name} ({Figure(parameters[j].Mean, parameters[j].Sd)} with it, "
            + $"and about {Figure(unrestricted[MeanRow, j], unrestricted[SdRow, j])} without)";

        static string Figure(double mean, double sd) => $"{Wording.Estimate(mean, 10 * sd)} ± {Wording.Estimate(sd, 10 * sd)}";
    }

    /// <summary>The check must not cost users their fit, so one that cannot be made is only noted.</summary>
    public static void Keep(TableRunState state, Func<Matrix> estimate)
    {
        if (state.IsFinished || state.Remembered.ContainsKey(Key))
        {
            return;
        }

        try
        {
            MemoryBudget.Reclaim();
            state.Remembered[Key] = [estimate()];
            MemoryBudget.Reclaim();
        }
        catch (TesseraInputException problem)
        {
            state.Remembered[Key] = [];
            state.Notes.Notice(
                $"Whether the restriction moves a coefficient was not checked, since the model without it was refused. {problem.Message}");
        }
    }

    private static Matrix Approximate(CompiledRegression twin, CompileSetting setting)
    {
        var latent = twin.ToLatent();
        if (DenseModel.Obstacle(latent) is null)
        {
            using var surrogate = new PlannedModel(latent, setting, chains: 1, Route.Dense).FitSurrogate();
            return FromGaussian(twin, surrogate);
        }

        using var posterior = new PlannedModel(latent, setting, chains: null).Approximate(integrates: false, reserved: 0);
        var draws = new Matrix(LaplaceDraws, twin.ParameterNames.Count);
        posterior.Draw(LaplaceDraws, seed: 1, (place, block) => twin.Report(block.Latent.Row(0), block.Hyper.Row(0), draws.Row(place)));
        return FromDraws([.. twin.CoefficientNames.Select((_, j) => Matrix.FromRows(draws.Column(j)))]);
    }

    private static Matrix FromGaussian(CompiledRegression twin, Surrogate surrogate)
    {
        var (mean, root) = surrogate.Gaussian();
        var prior = twin.CoefficientPrior;
        prior.Standardisation.ToOriginal(mean);
        for (int axis = 0; axis < root.Rows; axis++)
        {
            prior.Standardisation.ToOriginal(root.Row(axis));
        }

        var estimates = new Matrix(ErrorRow + 1, twin.CoefficientNames.Count);
        for (int j = 0; j < estimates.Columns; j++)
        {
            estimates[MeanRow, j] = prior.Mean + mean[j];
            estimates[SdRow, j] = Vectors.Norm(root.Column(j));
        }

        return estimates;
    }

    /// <param name="parameters">Each has a row for each chain.</param>
    public static Matrix FromDraws(Matrix[] parameters)
    {
        var summaries = Array.ConvertAll(parameters, ChainDiagnostics.Of);
        return Matrix.FromRows(
            Array.ConvertAll(summaries, one => one.Mean),
            Array.ConvertAll(summaries, one => one.Sd),
            Array.ConvertAll(summaries, one => one.Mcse));
    }
}
