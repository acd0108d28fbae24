using Tessera.Host.Regression;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Host.Checks;

/// <summary>Differences in LOO. They are taken row by row, which makes their standard error far smaller than either fit's.</summary>
internal static class Comparison
{
    public static Table Of(IReadOnlyList<(string Name, FittedModel Fit)> fits)
    {
        if (fits.Any(named => named.Name is null || named.Fit is null))
        {
            throw new ArgumentNullException(nameof(fits), "A name or a fit is null.");
        }

        if (fits.Count < 2)
        {
            throw new TesseraInputException("A comparison needs two runs or more. Name another.");
        }

        if (fits.FirstOrDefault(named => named.Fit.Responses.Count == 0).Name is { } other)
        {
            throw new TesseraInputException($"The run in {other} has no LOO. Copulas and models of images have none; leave it out.");
        }

        var ranked = fits.OrderByDescending(named => new InformationCriteria(named.Fit.Responses).ElpdLoo).ToList();
        var differences = ranked.ConvertAll(named => Differences(named, ranked[0]));
        var criteria = ranked.ConvertAll(named => new InformationCriteria(named.Fit.Responses));
        var doubts = ranked.Select((named, k) => Doubt(named, criteria[k], k == 0 ? -differences[1].Sum() : double.PositiveInfinity));
        return new Table { Notices = [.. doubts.OfType<string>()] }
            .With("model", ranked.Select(named => named.Name))
            .With("elpd_diff", differences.Select(rows => rows.Sum()))
            .With("se_diff", differences.Select(InformationCriteria.StandardErrorOfSum))
            .With("elpd_loo", criteria.Select(one => one.ElpdLoo))
            .With("se", criteria.Select(one => one.ElpdLooSe))
            .With("p_loo", criteria.Select(one => one.LooParameters))
            .With("waic", criteria.Select(one => one.Waic))
            .With("dic", criteria.Select(one => one.Dic))
            .With("unreliable_rows", criteria.Select(one => (double)one.UnreliableRows));
    }

    /// <summary>
    /// Why a fit's place in the ranking cannot be trusted, if it cannot. Importance sampling errs in a fit's favour, by up to about
    /// one unit of elpd in a row where it is unreliable. So a few such rows matter only to a fit whose lead is less than that.
    /// </summary>
    private static string? Doubt((string Name, FittedModel Fit) named, InformationCriteria criteria, double lead)
    {
        const double MostShareUnreliable = 0.1;
        if (!named.Fit.Converged)
        {
            return $"The ranking cannot be trusted: {named.Name} has not converged. Fit it again with more draws.";
        }

        int rows = named.Fit.Responses.Sum(response => response.Scores.Count());
        if (criteria.UnreliableRows > Math.Min(lead, MostShareUnreliable * rows))
        {
            return $"The ranking cannot be trusted: LOO is unreliable for {criteria.UnreliableRows} of the {Wording.Count(rows, "row")} of "
                + $"{named.Name} (pareto_k above 0.7), which flatters it. Hold some rows out, and compare the fits' predictions of those.";
        }

        return null;
    }

    private static double[] Differences((string Name, FittedModel Fit) one, (string Name, FittedModel Fit) best)
    {
        // Responses are matched by name, and otherwise by position.
        var names = best.Fit.Responses.Select(fit => fit.Model.Response.Label).ToList();
        var responses = one.Fit.Responses.All(fit => names.Contains(fit.Model.Response.Label))
            ? [.. one.Fit.Responses.OrderBy(fit => names.IndexOf(fit.Model.Response.Label))]
            : one.Fit.Responses;
        bool byId = responses[0].Model.Id is { } id && id == best.Fit.Responses[0].Model.Id;
        List<(double Y, RowDetail Detail, double Elpd)> rows = [.. responses.SelectMany(fit => Scores(fit, byId))],
            bestRows = [.. best.Fit.Responses.SelectMany(fit => Scores(fit, byId))];
        string? reason =
            rows.Count != bestRows.Count ? $"one has {Wording.Count(rows.Count, "observation")} and the other {bestRows.Count}"
            : !rows.Select(row => row.Y).SequenceEqual(bestRows.Select(row => row.Y)) ? "their responses differ, in value or in order"
            : responses.Zip(best.Fit.Responses).Any(pair => pair.First.Model.Family.IsDiscrete != pair.Second.Model.Family.IsDiscrete)
                ? "one gives probabilities of counts and the other densities"
            : !rows.Select(row => row.Detail).SequenceEqual(bestRows.Select(row => row.Detail)) ? "their weights or censoring differ"
            : responses.Zip(best.Fit.Responses).Any(pair => DifferAtZero(pair.First, pair.Second))
                ? "one gives the probability of a zero and the other a density there"
            : null;
        return reason is null
            ? [.. rows.Zip(bestRows, (row, bestRow) => row.Elpd - bestRow.Elpd)]
            : throw new TesseraInputException(
                $"{one.Name} and {best.Name} cannot be compared: {reason}. Fit both to the same rows and response."
            );
    }

    private static bool DifferAtZero(ResponseFit one, ResponseFit other) =>
        one.Model.Family.HasExactZeros != other.Model.Family.HasExactZeros && one.Compiled.Responses.Y.Contains(0);

    private static List<(double Y, RowDetail Detail, double Elpd)> Scores(ResponseFit fit, bool byId)
    {
        var (responses, ids) = (fit.Compiled.Responses, byId ? fit.Compiled.Rows.Text(fit.Model.Id!) : null);
        return
        [
            .. responses
                .Informative.OrderBy(row => ids?[row], StringComparer.Ordinal)
                .Select(row => (responses.Y[row], responses.DetailOf(row) with { LogDispersion = 0 }, fit.Rows[row].Score.LeaveOneOut)),
        ];
    }
}
