using Tessera.Models.Data;
using Tessera.Models.Regression;
using Tessera.Samplers.Algebra;

namespace Tessera.Host.Formulas;

/// <summary>Gives a formula's syntax its meaning: Wilkinson and Rogers's algebra of effects, with offsets and terms.</summary>
internal sealed class FormulaReader(SourceText source)
{
    private readonly List<Variable> covariates = [];
    private readonly List<Variable> offsets = [];
    private readonly List<Term> terms = [];
    private readonly VariableSyntax variables = new(source);
    private bool intercept = true;

    public RegressionModel Read(Family family)
    {
        if (SyntaxParser.Parse(source) is not OperationSyntax { Operator: '~', Left: { } response } formula)
        {
            throw source.Error(0, "there is no ~. Write the response, then ~, then the covariates and terms.");
        }

        AddSummand(formula.Right);
        var (successes, failures) = variables.ReadResponse(response);
        return new(successes, family)
        {
            Failures = failures,
            Intercept = intercept,
            Covariates = covariates,
            Offsets = offsets,
            Terms = terms,
        };
    }

    private static string Key(Variable effect) => InteractionVariable.Key(InteractionVariable.PartsOf(effect));

    private void AddSummand(Syntax syntax)
    {
        switch (syntax)
        {
            case OperationSyntax { Operator: '+' or '-' } sum:
                if (sum.Left is not null)
                {
                    AddSummand(sum.Left);
                }

                (sum.Operator == '+' ? (Action<Syntax>)AddSummand : Remove)(sum.Right);
                break;
            case NumberSyntax { Value: 0 or 1 } number:
                intercept = number.Value == 1;
                break;
            case CallSyntax { Function: "offset" } offset:
                offsets.Add(variables.OnlyArgument(offset));
                break;
            case OperationSyntax { Operator: '|' or OperationSyntax.DoubleBar } bar:
                terms.AddRange(GroupSyntax.Read(source, bar));
                break;
            case CallSyntax call when TermSyntax.Read(source, call) is { } term:
                terms.Add(term);
                break;
            default:
                var present = covariates.Select(Key).ToHashSet();
                covariates.AddRange(Effects(syntax).Where(effect => present.Add(Key(effect))));
                break;
        }
    }

    private void Remove(Syntax syntax)
    {
        if (syntax is NumberSyntax { Value: 1 })
        {
            intercept = false;
            return;
        }

        foreach (var effect in Effects(syntax))
        {
            if (covariates.RemoveAll(covariate => Key(covariate) == Key(effect)) == 0)
            {
                throw source.Error(syntax.Position, $"{effect} is removed, but is not in the model. For a difference, write I(a - b).");
            }
        }
    }

    private List<Variable> Effects(Syntax syntax)
    {
        switch (syntax)
        {
            case OperationSyntax { Operator: '+' or ':' or '*', Left: { } left } operation:
                List<Variable> first = Effects(left),
                    second = Effects(operation.Right);
                return Distinct(
                    syntax,
                    operation.Operator switch
                    {
                        '+' => [.. first, .. second],
                        ':' => Cross(first, second),
                        _ => first.Concat(second).Concat(Cross(first, second)),
                    }
                );
            case OperationSyntax
            {
                Operator: '^',
                Left: OperationSyntax { Operator: '+' } sum,
                Right: NumberSyntax { Value: 2 or 3 } power
            }:
                List<Variable> main = Effects(sum),
                    pairs = Distinct(syntax, Cross(main, main));
                return power.Value == 2 ? pairs : Distinct(syntax, Cross(pairs, main));
            case OperationSyntax { Operator: '~' }:
                throw source.Error(syntax.Position, "there is more than one ~. Keep one.");
            case OperationSyntax or NumberSyntax:
                throw source.Error(
                    syntax.Position,
                    "arithmetic has another meaning in a formula. Wrap it in I(), as in I(x^2); for b nested in a, write a + a:b."
                );
            default:
                return variables.ReadCovariate(syntax);
        }
    }

    private static IEnumerable<Variable> Cross(List<Variable> first, List<Variable> second) =>
        first.SelectMany(a => second.Select(b => Variable.Interaction(a, b)));

    private List<Variable> Distinct(Syntax syntax, IEnumerable<Variable> effects) =>
        effects.DistinctBy(Key).Take(FixedEffects.MostCoefficients + 1).ToList() is { Count: <= FixedEffects.MostCoefficients } list
            ? list
            : throw source.Error(
                syntax.Position,
                $"this expands to more than {FixedEffects.MostCoefficients} effects. Use fewer interactions."
            );
}
