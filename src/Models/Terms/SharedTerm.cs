using Tessera.Models.Context;
using Tessera.Models.Families;
using Tessera.Models.Priors;
using Tessera.Models.Terms;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Symbols;

namespace Tessera;

/// <summary>
/// Another formula's term, times a coefficient: a component that two diseases share (Knorr-Held and Best 2001), or that a part for zeros
/// shares with its count. Reports <c>NAME.scale</c>.
/// </summary>
/// <param name="term">The other term's name, with its response's prefix if that is needed to tell it from another.</param>
public sealed class SharedTerm(string term) : Term
{
    /// <summary>The default prior's sd, in this predictor's units over the other's.</summary>
    private const double DefaultSd = 2;

    private (CompiledTerm Term, PredictorUnits Units)? lent;

    /// <summary>The normal prior of the coefficient. By default its mean is 0, and its sd is 2 where the links have no units.</summary>
    public Prior? Scale { get; init; }

    internal string Target { get; } = Arguments.NotNull(term);

    /// <summary>Null until the fit's other formulas have been looked through.</summary>
    internal TermSource? Source { get; private set; }

    internal override string Kind => "shared";

    internal override string DefaultName => Target;

    internal override IReadOnlyList<string> Columns => Source?.Term.Columns ?? [];

    internal override IEnumerable<string> ColumnsUsed => Source?.Term.ColumnsUsed ?? [];

    internal override string? NodeColumn => Source?.Term.NodeColumn;

    private protected override IEnumerable<(string Name, object? Value)> Settings => [("scale", Scale)];

    internal SharedTerm Of(TermSource source)
    {
        if (By is not null || Precision is not null || Sd is not null)
        {
            throw new TesseraInputException($"{this} takes only scale= and name=. Give the other settings to the term that it names.");
        }

        var bound = (SharedTerm)MemberwiseClone();
        bound.Source = source;
        return bound;
    }

    internal SharedTerm Repeating(CompiledTerm compiled, PredictorUnits units)
    {
        var repeating = (SharedTerm)MemberwiseClone();
        repeating.lent = (compiled, units);
        return repeating;
    }

    private protected override string Spelt((string Name, object? Value)[] settings) => Spell(Kind, [Target], settings);

    private protected override CompiledTerm Build(TermContext context)
    {
        if (lent is not var (source, units))
        {
            throw new TesseraInputException($"{this} needs another formula, with a term of that name. Add one, or remove it.");
        }

        if (!IsFittedAt(source, context.Rows))
        {
            throw new TesseraInputException(
                $"{this} has rows in groups, places or times that {source.Name} was not fitted at. Keep those rows in both formulas.");
        }

        var scale = ScaleOf($"{context.Name}.scale", unit: context.Units.Spread / units.Spread);
        return source with
        {
            Source = source,
            Priors = [new(0, new SumPrecision([], _ => 0), [scale.Unbounded])],
            Hyperparameters = [scale],
            Trends = [],
            Finish = (coefficients, reported) => Vectors.Scale(coefficients, reported[0]),
            Extend = rows => source.Extend(rows) is { } extension ? Scaled(extension, scale) : null,
            Description = $"{source.Name}, times {scale.Name}",
        };
    }

    /// <summary>Other rows would get new coefficients, or all share the one that stands for whatever is new.</summary>
    private static bool IsFittedAt(CompiledTerm source, Table rows)
    {
        var design = source.Design(rows);
        return design.Basis is null
            ? !design.Incidence.Columns.Except(source.Effect.Incidence.Columns).Any()
            : design.Size == source.Effect.Size;
    }

    private static Extension Scaled(Extension extension, ModelHyperparameter scale) => (coefficients, theta, nextStream) =>
    {
        double multiplier = scale.Report(theta[0]);
        double[] fresh = extension(Array.ConvertAll(coefficients, value => value / multiplier), theta[1..], nextStream);
        Vectors.Scale(fresh, multiplier);
        return fresh;
    };

    /// <summary>The sampler moves it in units that make it about 1.</summary>
    private ModelHyperparameter ScaleOf(string name, double unit)
    {
        var prior = Scale ?? Prior.Normal(DefaultSd * unit);
        var normal = prior.Form as NormalPrior ?? throw prior.Unsuitable(name, "normal()");
        return new(name, new(LogDensity, Start: normal.Mean / unit), theta => unit * theta, $"{name} ~ {prior}");

        Symbol LogDensity(Symbol theta)
        {
            var z = (unit * theta - normal.Mean) / normal.Sd;
            return -z * z / 2;
        }
    }
}

/// <summary>Where the term is that a <see cref="SharedTerm"/> names: its response, the predictor of that, and its place there.</summary>
internal sealed record TermSource(Term Term, int Response, int Predictor, int Index)
{
    public bool IsOfSameResponse { get; init; }
}
