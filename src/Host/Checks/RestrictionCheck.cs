namespace Tessera.Host;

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
    private const int QuickChains = 4, QuickWarmup = 100, QuickDraws = 100;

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
            return Approximate(new(twin, state.Data, setting with { Notes = new(), Remembered = standing.ToDictionary() }), setting);
        });
    }

    /// <summary>Joint models have no approximation, so theirs is a short run.</summary>
    public static void Prepare(JointState state, CompiledJoint model, CompileSetting setting)
    {
        var coefficients = model.Parts.SelectMany(part => part.Model.CoefficientNames);
        if (model.Term is not { IsRestricted: true } || !coefficients.Any(ParameterSummary.IsNameOfSlope))
        {
            return;
        }

        Keep(state, () =>
        {
            var twin = new JointModel([.. state.Model.Responses.Select(Unrestricted)]) { Term = state.Model.Term?.Unrestricted() };
            return SampleBriefly(new CompiledJoint(twin, state.Data, setting with { Notes = new(), Remembered = [] }), setting);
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

    private static RegressionModel Unrestricted(RegressionModel response) => response with
    {
        Terms = [.. response.Terms.Select(term => term.Unrestricted(term.Name))],
        Zero = response.Zero is { } zero ? zero with { Terms = [.. zero.Terms.Select(term => term.Unrestricted(term.Name))] } : null,
    };

    /// <summary>The check must not cost users their fit, so one that cannot be made is only noted.</summary>
    private static void Keep(TableRunState state, Func<Matrix> estimate)
    {
        if (state.IsFinished || state.Remembered.ContainsKey(Key))
        {
            return;
        }

        try
        {
            state.Remembered[Key] = [estimate()];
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
        if (twin.Routes.TryFitSurrogate() is { } surrogate)
        {
            using (surrogate)
            {
                return FromGaussian(twin, surrogate);
            }
        }

        using var posterior = twin.Routes.Approximate(integrates: false, reserved: 0, setting.Cancellation);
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

    private static Matrix SampleBriefly(CompiledJoint twin, CompileSetting setting)
    {
        using var sampler = twin.CreateSampler(new(QuickChains, Seed: 1, QuickWarmup), setting.Cancellation);
        while (sampler.WarmUp())
        {
            setting.Cancellation.ThrowIfCancellationRequested();
        }

        var draws = new PosteriorDraws(QuickChains);
        while (draws.Count < QuickDraws)
        {
            setting.Cancellation.ThrowIfCancellationRequested();
            draws.Append(sampler.Advance(), twin);
        }

        return FromDraws([.. twin.ParameterNames.Select((_, j) => draws.Parameter(j, draws.Count))]);
    }

    /// <param name="parameters">Each has a row for each chain.</param>
    private static Matrix FromDraws(Matrix[] parameters)
    {
        var summaries = Array.ConvertAll(parameters, ChainDiagnostics.Of);
        return Matrix.FromRows(
            Array.ConvertAll(summaries, one => one.Mean),
            Array.ConvertAll(summaries, one => one.Sd),
            Array.ConvertAll(summaries, one => one.Mcse));
    }
}
