using Tessera.Host.Report;
using Tessera.Models.Data;
using Tessera.Models.Terms;
using Tessera.Models.Times;
using Tessera.Samplers.Algebra;

namespace Tessera.Host.Regression;

/// <summary>The report's curves, time trends, surfaces and groups.</summary>
internal static class EffectSection
{
    private const int MostPoints = 1000;

    public static Html Of(IReadOnlyList<ResponseFit> responses)
    {
        var drawn = (
            from fit in responses
            from predictor in fit.Compiled.Predictors
            from term in predictor.Terms
            where !term.IsSpatial
            from panel in term.Split(fit.Effects[term.Name])
            select (predictor.Model.Family.Link, Figure: Figure(panel.Term, panel.Effect))).ToList();
        var links = drawn.Select(one => one.Link).Distinct().ToList();
        return Of(links is [var only] ? $"the {only} scale" : "the scale of its own predictor", drawn.ConvertAll(one => one.Figure));
    }

    public static Html Of(string scale, List<Html> figures) => figures.Count == 0 ? Html.Empty : Html.Of($"""
        <section id="effects"><h2>Curves and trends</h2>
        <p>Each term's posterior mean and 95% interval, on {scale}.</p><div class="figures">{figures}</div></section>
        """);

    public static Html Curve(string title, string label, double[] x, Table effect, TimeScale? time = null)
    {
        int step = Tile.Count(x.Length, MostPoints);
        return new Chart(title, label) { Time = time }
            .Band(Thin(x), Thin(effect.Numbers("q2.5")), Thin(effect.Numbers("q97.5")))
            .Line("main", Thin(x), Thin(effect.Numbers("mean")))
            .Render();

        IEnumerable<double> Thin(IEnumerable<double> values) => values.Where((_, i) => i % step == 0);
    }

    private static Html Figure(CompiledTerm term, Table effect) => term.Shape switch
    {
        EffectShape.Curve => Curve(term.Name, term.Levels.Columns[0], effect),
        EffectShape.Surface => Surface(term, effect.Numbers("mean")),
        _ => Groups(term, effect),
    };

    private static Html Curve(string title, Column x, Table effect) => Curve(title, x.Name, x.Numbers, effect, x.Time);

    private static Html Groups(CompiledTerm term, Table effect)
    {
        var means = effect.Numbers("mean");
        var ranked = effect.SelectRows([.. effect.RowsWhere(_ => true).OrderBy(row => means[row])]);
        return Curve(term.Name, $"{term.Levels.Columns[0].Name}, ranked by effect", [.. means.Select((_, rank) => rank + 1.0)], ranked);
    }

    private static Html Surface(CompiledTerm term, IReadOnlyList<double> means)
    {
        var (scale, side) = (ColourScale.AboutZero(means), (int)Math.Round(Math.Sqrt(means.Count)));
        var cells = Enumerable.Range(0, means.Count).GroupBy(cell => scale.ColourOf(means[cell])).Select(colour => Html.Of(
            $"""<path fill="{colour.Key}" d="{colour.Select(cell => Html.Of($"M{cell % side} {side - 1 - cell / side}h1v1h-1z"))}"/>"""));
        return $"""
            <figure><figcaption>{term.Name}</figcaption>
            <svg class="surface" viewBox="0 0 {side} {side}" role="img" aria-label="{term.Name}" shape-rendering="crispEdges">{cells}</svg>
            {scale.Legend(hasNoData: false)}<p class="aside">Across, {Range(term.Levels.Columns[0])}; up, {Range(
                term.Levels.Columns[1]
            )}.</p></figure>
            """;

        static string Range(Column axis) =>
            $"{axis.Name} from {End(axis, 0)} to {End(axis, ^1)}";

        static string End(Column axis, Index end) => axis.Time?.LabelOf(axis.Numbers[end]) ?? Wording.Rounded(axis.Numbers[end], 4);
    }
}
