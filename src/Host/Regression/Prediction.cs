using Tessera.Models.Data;
using Tessera.Models.Preparation;
using Tessera.Models.Regression;
using Tessera.Models.Terms;
using Tessera.Samplers.State;

namespace Tessera.Host.Regression;

/// <summary>A fit's posterior for new rows: for their mean, and for an observation made there.</summary>
internal static class Prediction
{
    private const int MostDraws = 4000, KrigedDraws = 400;

    /// <param name="fit">The fit.</param>
    /// <param name="rows">The new rows.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <param name="isRough">Whether a quarter of the draws will do, as for a picture.</param>
    public static Table Of(ResponseFit fit, Table rows, CancellationToken cancellation, bool isRough = false)
    {
        using var scope = Interruption.By(cancellation);
        return MemoryBudget.Guard("The prediction", "Predict fewer rows at a time.", () => Predict(fit, rows, isRough, cancellation));
    }

    private static Table Predict(ResponseFit fit, Table given, bool isRough, CancellationToken cancellation)
    {
        var ofColumns = new Notes();
        var rows = NewRows.Like(fit.State.Data, given, fit.Model, ofColumns);
        RowSelection.RequirePredictors(fit.Model, rows, "Fill it in, or remove the row.");
        var responses = Responses.Unobserved(fit.Model, rows);
        using var device = CpuDevice.Open(Environment.ProcessorCount);

        // The model is compiled afresh, so that what it has to say of these rows is not added to the fit's own notices.
        var notes = new Notes();
        var setting = fit.State.SettingOn(device, cancellation) with { Notes = notes };
        var model = fit.Compiled.Again(fit.State.Data, setting);
        notes.Notices.Clear();
        if (Responses.LacksTrials(fit.Model, rows))
        {
            string trials = fit.Model.TrialCount!.ColumnsUsed.First(name => !rows.Has(name));
            notes.Notice($"{rows.Source.Name} has no column {Wording.Quote(trials)}, so each row is predicted for one trial.");
        }

        if (Responses.LacksErrors(fit.Model, rows))
        {
            notes.Notice($"{rows.Source.Name} has no standard errors, so the predictive interval is that of the true value.");
        }

        var design = model.DesignFor(rows);
        NoteExtrapolation(model, rows, notes);
        var (draws, extensions) = (
            isRough ? fit.Draws.Thinned(MostDraws / 4) : fit.Draws,
            model.AllTerms.ToDictionary(term => term.Name, term => term.Extend(rows))
        );
        if (extensions.Values.Any(extension => extension is not null))
        {
            bool isKriged = model.AllTerms.Any(term => term.Points is not null && extensions[term.Name] is not null);
            int wanted = (isKriged ? KrigedDraws : MostDraws) / (isRough ? 4 : 1);
            MemoryBudget.Require(
                3.0 * Math.Min(wanted, draws.Fields.Count * draws.Chains) * (design.Size + design.Further.Sum(part => part.Size)),
                $"{(isKriged ? "Kriging" : "Predicting")} {Wording.Count(rows.RowCount, "row")}",
                "Predict fewer at a time.");
            if (model.AllTerms.SelectMany(term => term.Points?.Sites.Outliers(rows) ?? []).Distinct().ToList() is [_, ..] far)
            {
                notes.Notice(
                    $"{rows.Locate(far)}: far from the data, so the spatial effect there is its prior. Check the coordinates' units."
                );
            }

            draws = Extended(model, draws.Thinned(wanted), extensions, fit.State.Options.Seed, cancellation);
            if (isKriged)
            {
                notes.Notice($"Kriging uses {Wording.Count(draws.Fields.Count * draws.Chains, "draw")}, since each takes a factorisation.");
            }
        }

        using var estimates = new RowEstimates(device, model, draws, fit.State.Options.Seed, cancellation);
        estimates.Threshold = fit.ExceedanceThreshold;
        double[] lower = new double[rows.RowCount], upper = new double[rows.RowCount];
        estimates.Replicate(design, responses, rows.RowsWhere(_ => true), MostDraws, (row, _, drawn) =>
        {
            // Order statistics, and no interpolation, so that the bounds of a count are counts.
            drawn.Sort();
            (lower[row], upper[row]) = (drawn[drawn.Length / 40], drawn[^(drawn.Length / 40 + 1)]);
        });

        var table = RowEstimates.Labelled(
            RowEstimates.RowLabels(fit.Model, rows),
            [
                .. estimates.Columns(design, responses, estimates.Posteriors(design, responses)),
                Column.OfNumbers("predictive_q2.5", lower),
                Column.OfNumbers("predictive_q97.5", upper),
                .. OutsideMesh(model, rows, notes),
            ]);
        var times = rows.Columns.Where(column => column.Time is not null && !table.Has(column.Name));
        return new([.. table.Columns, .. times], table.Source, table.Lines)
        {
            Notices = [.. given.NoticesOfFile, .. ofColumns.Warnings, .. ofColumns.Notices, .. notes.Notices],
        };
    }

    private static void NoteExtrapolation(CompiledRegression model, Table rows, Notes notes)
    {
        foreach (var fitted in model.Model.AllCovariates.SelectMany(covariate => covariate.ColumnsUsed).Distinct().Select(model.Rows.Find))
        {
            double low = fitted.Numbers.Min();
            double high = fitted.Numbers.Max();
            double[] given = rows.Find(fitted.Name).Numbers;
            if (rows.RowsWhere(row => given[row] < low || given[row] > high) is [_, ..] outside)
            {
                notes.Notice(
                    $"{rows.Locate(outside)}: {fitted.Name} is outside the fitted range, {fitted.Show(low)} to {fitted.Show(high)}."
                    + (fitted.Time is null ? " Check its units." : ""));
            }
        }
    }

    /// <summary>The draws, with each term's new coefficients after its fitted ones.</summary>
    private static PosteriorDraws Extended(
        CompiledRegression model,
        PosteriorDraws draws,
        Dictionary<string, Extension?> extensions,
        ulong seed,
        CancellationToken cancellation
    )
    {
        int clock = 0;
        return new(draws.Chains)
        {
            Fields = [.. draws.Fields.Select(fields => Matrix.FromRows([.. fields.Values.Chunk(fields.Columns).Select(Extend)]))],
        };

        double[] Extend(double[] field)
        {
            cancellation.ThrowIfCancellationRequested();
            List<double> extended = [];
            Dictionary<string, double[]> fresh = [];
            int start = 0;
            int hyper = field.Length - model.Kept.Count;
            foreach (var predictor in model.Predictors)
            {
                extended.AddRange(field.AsSpan(start, predictor.Design.Start(1)));
                foreach (var (k, term) in predictor.Terms.Index())
                {
                    double[] own = field[(start + predictor.Design.Start(k + 1))..(start + predictor.Design.Start(k + 2))];
                    double[] theta = field[hyper..(hyper + term.Kept.Count)];
                    extended.AddRange(own);
                    fresh[term.Name] = Fresh(term, own, theta, fresh);
                    extended.AddRange(fresh[term.Name]);
                    hyper += theta.Length;
                }

                start += predictor.Design.Size;
            }

            return [.. extended, .. field[start..]];
        }

        // A term that is shared within the response takes the very values that were drawn for its source.
        double[] Fresh(CompiledTerm term, double[] own, double[] theta, Dictionary<string, double[]> earlier)
        {
            if (term.Source is { } source && earlier.TryGetValue(source.Name, out double[]? drawn))
            {
                double scale = term.Hyperparameters[0].Report(theta[0]);
                return Array.ConvertAll(drawn, value => scale * value);
            }

            return extensions[term.Name]?.Invoke(own, theta, () => RandomUse.Kriging.Stream(seed, clock++)) ?? [];
        }
    }

    private static Column[] OutsideMesh(CompiledRegression model, Table rows, Notes notes)
    {
        var meshes = model.AllTerms.Select(term => term.Points?.Outside).OfType<Func<Table, int[]>>().ToList();
        SortedSet<int> outside = [.. meshes.SelectMany(mesh => mesh(rows))];
        if (outside.Count > 0)
        {
            notes.Notice(
                $"{rows.Locate(outside)}: outside the mesh, and flagged in outside_mesh. The spatial effect is that of the mesh's nearest edge, "
                    + "and its interval is too narrow. To cover such places, fit again with a wider buffer=."
            );
        }

        return meshes.Count == 0
            ? []
            : [Column.OfNumbers("outside_mesh", [.. rows.Lines.Select((_, row) => outside.Contains(row) ? 1.0 : 0)])];
    }
}
