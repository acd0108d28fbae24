namespace Tessera.Host;

/// <summary>A fit's posterior for new rows: for their mean, and for an observation made there.</summary>
internal static class Prediction
{
    private const int MostDraws = 4000;

    public static Table Of(RegressionFit fit, Table rows, CancellationToken cancellation)
    {
        RowSelection.RequirePredictors(fit.Model, rows, "Fill it in, or remove the row.");
        var responses = Responses.Unobserved(fit.Model, rows);
        using var device = CpuDevice.Open(Environment.ProcessorCount);

        // The model is compiled afresh, so that what it has to say of these rows is not added to the fit's own notices.
        var notes = new Notes();
        var model = new CompiledRegression(fit.Model, fit.State.Data, new(device, fit.State.Graph, notes, cancellation) { Remembered = fit.State.Remembered });
        notes.Notices.Clear();
        if (fit.Model.Trials is { } trials && !rows.Has(trials))
        {
            notes.Notice($"{rows.Source.Name} has no column {Wording.Quote(trials)}, so each row is predicted for one trial.");
        }

        var design = model.DesignFor(rows);
        foreach (string name in fit.Model.Covariates.SelectMany(covariate => covariate.ColumnsUsed).Distinct())
        {
            double[] fitted = model.Rows.Find(name).Numbers, given = rows.Find(name).Numbers;
            if (fitted.Min() is var low && fitted.Max() is var high && rows.RowsWhere(row => given[row] < low || given[row] > high) is [_, ..] outside)
            {
                notes.Notice($"{rows.Locate(outside)}: {name} is outside the fitted range, {Wording.Rounded(low, 6)} to {Wording.Rounded(high, 6)}. Check its units.");
            }
        }

        using var estimates = new RowEstimates(device, model, fit.State, cancellation);
        double[] lower = new double[rows.RowCount], upper = new double[rows.RowCount];
        estimates.Replicate(design, responses, rows.RowsWhere(_ => true), MostDraws, (row, _, drawn) =>
        {
            // Order statistics, and no interpolation, so that the bounds of a count are counts.
            drawn.Sort();
            (lower[row], upper[row]) = (drawn[drawn.Length / 40], drawn[^(drawn.Length / 40 + 1)]);
        });

        var table = RowEstimates.Labelled(
            [RowEstimates.RowLabels(fit.Model, rows)],
            [
                .. estimates.Columns(design, responses, estimates.Posteriors(design, responses)),
                Column.OfNumbers("predictive_q2.5", lower),
                Column.OfNumbers("predictive_q97.5", upper),
            ]);
        return new(table.Columns, table.Source, table.Lines) { Notices = [.. rows.Notices, .. notes.Notices] };
    }
}
