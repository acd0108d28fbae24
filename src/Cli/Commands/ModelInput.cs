using System.CommandLine;
using System.Globalization;
using Tessera.Cli.Display;
using static Tessera.Cli.Commands.Switches;

namespace Tessera.Cli.Commands;

/// <summary>The formulas of <c>fit</c>, and the options that complete them.</summary>
internal sealed class ModelInput
{
    private readonly Argument<string[]> formulas = new("formula")
    {
        Arity = ArgumentArity.OneOrMore,
        Description =
            "Such as \"deaths ~ offset(log(births)) + gini + bym2(id)\", or one for each response. Terms: moran, bym2, bym, icar, leroux, car, "
            + "rhz, iid, (1 + x | g), rw1, rw2, ar1, seasonal, s, te, spacetime, shared; for points, picar and gp; with --mask, field.",
    };

    private readonly Option<string> id, family, link, trials, joint, coefficientPrior, dispersionPrior, freedom;
    private readonly Option<string[]> zero, dispersion, weights, errors, censored, upper;
    private readonly Option<double?> exceedance;
    private readonly Option<bool> dropMissing;
    private readonly Option<ImageNoise?> noise;
    private readonly Option<string> variance;
    private readonly Option<int?> permutations;

    public ModelInput(Command command)
    {
        command.Add(formulas);
        family = command.With(
            Text(
                "--family",
                "NAME",
                "gaussian, student-t, bernoulli, binomial, beta-binomial, poisson, negative-binomial, gamma, lognormal, weibull, tweedie, "
                    + "beta, ordinal, hurdle-poisson, zero-inflated-poisson, hurdle-negative-binomial, zero-inflated-negative-binomial, "
                    + "hurdle-gamma or hurdle-lognormal; or a comma list, for several responses.",
                required: true
            )
        );
        link = command.With(Text("--link", "NAME", "probit or cloglog, in place of logit for bernoulli or binomial data."));
        freedom = command.With(Text("--df", "X", "The student-t family's degrees of freedom, or auto to estimate them. Default 4."));
        trials = command.With(
            Text("--trials", "COLUMN", "The binomial family's number of trials; or a comma list, for several binomial responses.")
        );
        joint = command.With(
            Text(
                "--joint",
                "TERM",
                "Correlated spatial effects for several responses, or for the two parts of one: \"moran(id)\" or \"mcar(id, model=separable)\"."
            )
        );
        zero = command.With(
            new Option<string[]>("--zero")
            {
                HelpName = "FORMULA",
                Description =
                    "The log odds that a hurdle or zero-inflated response is present, with any terms, such as \"~ rural + bym2(id)\". "
                        + "Default: as the count's. With several responses, \"cases ~ rural\".",
            }
        );
        dispersion = command.With(Repeatable(
            "--dispersion",
            "FORMULA",
            "A log-linear model of the family's own parameter, such as \"~ x + iid(g)\". With several responses, \"cases ~ x\"."));
        weights = command.With(Repeatable("--weights", "COLUMN", "What each row's log likelihood is multiplied by."));
        errors =
            command.With(Repeatable("--se", "COLUMN", "Each row's known standard error, or an expression such as \"sqrt(variance)\"."));
        censored = command.With(Repeatable(
            "--censored",
            "COLUMN",
            "Each row's censoring: left, none, right or interval; or -1, 0, 1 or 2. For a column where 1 is an event, \"I(1 - event)\"."));
        upper = command.With(Repeatable("--upper", "COLUMN", "The end of each censored interval, which starts above the response."));
        id = command.With(Text("--id", "COLUMN", "The column that names each row's area, if no spatial term does."));
        coefficientPrior = command.With(
            Text("--coef-prior", "PRIOR", "The coefficients' prior. Default \"normal(sd=10)\", scaled for gaussian data.")
        );
        dispersionPrior = command.With(
            Text("--dispersion-prior", "PRIOR", "The prior of the family's own parameter, such as \"halfnormal(sd=1)\".")
        );
        exceedance = command.With(
            Number<double>("--exceedance", "RATE", "Report each row's probability of exceeding this rate. Default: the overall rate.")
        );
        dropMissing = command.With(Flag("--drop-missing", "Drop rows that lack a covariate, or whose id is not in the graph."));
        noise = command.With(Choice<ImageNoise>(
            "--noise",
            new() { ["smooth"] = ImageNoise.Smooth, ["independent"] = ImageNoise.Independent },
            "With --mask. Default smooth, which allows for each subject's level and smoothness; independent is Schmidt's model."));
        variance = command.With(Text("--variance", "COLUMN", "With --mask, each row's image of first-level variances."));
        permutations = command.With(
            Number<int>("--permutations", "N", "With --mask, how many make the corrected p-values. Default 1000; 0 for none."));
    }

    public JointModel Read(ParseResult given)
    {
        string[] texts = given.GetRequiredValue(formulas);
        if (
            Array.Find(texts, text => text.StartsWith("--", StringComparison.Ordinal) || (texts.Length > 1 && !text.Contains('~'))) is
            { } stray
        )
        {
            throw new TesseraInputException(stray.StartsWith("--", StringComparison.Ordinal)
                ? UsageError.Describe(given)
                : $"{Wording.Quote(stray)} is neither a formula nor an option. Put each formula in quotes.");
        }

        var plain = Share("--family", Split(given.GetRequiredValue(family)), [.. texts.Select(_ => true)])
            .Select(name => Family.Parse(name!))
            .ToList();
        string?[] links = For("--link", [given.GetValue(link)], one => one.Name is "bernoulli" or "binomial");
        string?[] freedoms = For("--df", [given.GetValue(freedom)], one => one.Name == Family.StudentT().Name);
        string?[] counts = For(
            "--trials",
            texts.Length == 1 && given.GetValue(trials) is { } only ? [only] : Split(given.GetValue(trials)),
            one => one == Family.Binomial || one == Family.BetaBinomial
        );
        string?[] zeros = ForEach(zero, one => one.HasZeroPart);
        string?[] dispersionParts = ForEach(dispersion, one => one.HasDispersion);
        string?[] dispersions = For("--dispersion-prior", [given.GetValue(dispersionPrior)], one => one.HasDispersion);
        var rowWeights = Variables(weights, _ => true);
        var rowErrors = Variables(errors, one => one.Link == "identity");
        var codes = Variables(censored, _ => true);
        var ends = Variables(upper, _ => true);
        return new(
            [
                .. texts.Select(
                    (text, j) =>
                        Formula.Parse(text, WithSettings(plain[j], links[j], freedoms[j])) with
                        {
                            Id = given.GetValue(id),
                            Trials = counts[j],
                            Zero = zeros[j] is { } part ? Formula.ParseZero(part) : null,
                            Dispersion = dispersionParts[j] is { } model ? Formula.ParseDispersion(model) : null,
                            Weights = rowWeights[j],
                            StandardErrors = rowErrors[j],
                            Censored = codes[j],
                            Upper = ends[j],
                            CoefficientPrior = ReadPrior(given.GetValue(coefficientPrior)),
                            DispersionPrior = ReadPrior(dispersions[j]),
                            ExceedanceThreshold = given.GetValue(exceedance),
                            DropMissing = given.GetValue(dropMissing),
                            Noise = given.GetValue(noise),
                            Variance = given.GetValue(variance),
                            Permutations = given.GetValue(permutations),
                        }
                ),
            ]
        )
        {
            Term = given.GetValue(joint) is { } term ? Formula.ParseJoint(term) : null,
        };

        // An option that no family takes goes to them all, and is refused by the first.
        T?[] For<T>(string option, IReadOnlyList<T?> values, Func<Family, bool> takes) =>
            Share(option, values, [.. plain.Select(one => takes(one) || !plain.Exists(other => takes(other)))]);

        // With several responses, a value may name its own before a ~.
        string?[] ForEach(Option<string[]> option, Func<Family, bool> takes)
        {
            string[] values = given.GetValue(option) ?? [];
            bool isNamed = texts.Length > 1 && values.Any(value => LeftSide(value) != "");
            return isNamed ? ByResponse(option.Name, values, texts) : For<string>(option.Name, values, takes);
        }

        Variable?[] Variables(Option<string[]> option, Func<Family, bool> takes) =>
            Array.ConvertAll(ForEach(option, takes), value => value is null ? null : ReadVariable(value));
    }

    private static Option<string[]> Repeatable(string name, string helpName, string description) =>
        new(name) { HelpName = helpName, Description = description };

    /// <summary>A column's name, which may hold any symbols; or an expression that begins with a function.</summary>
    private static Variable ReadVariable(string value)
    {
        string text = value[(value.IndexOf('~') + 1)..].Trim();
        string[] functions = ["I(", "sqrt(", "exp(", "log("];
        bool isExpression = functions.Any(function => text.StartsWith(function, StringComparison.Ordinal));
        return isExpression ? Formula.ParseVariable(text) : Variable.Column(text);
    }

    private static string LeftSide(string formula) => formula[..Math.Max(0, formula.IndexOf('~'))].Trim();

    /// <summary>Each formula's value of an option, where those name their responses.</summary>
    private static string?[] ByResponse(string option, string[] parts, string[] formulas) =>
        Array.ConvertAll(formulas, formula => Array.Find(parts, part => LeftSide(part) == LeftSide(formula))) is var matched
        && matched.OfType<string>().Count() == parts.Length
            ? matched
            : throw new TesseraInputException(
                $"Each {option} must name a different response before its ~, or none may. "
                    + $"The responses are {string.Join(", ", formulas.Select(LeftSide))}."
            );

    private static string[] Split(string? list) =>
        list?.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries) is [_, ..] items ? items
        : list is null ? []
        : [list];

    /// <summary>One value for all the responses that take it, or one for each of those in turn.</summary>
    private static T?[] Share<T>(string option, IReadOnlyList<T?> values, bool[] takes)
    {
        int count = takes.Count(isTaken => isTaken),
            next = 0;
        return values.Count <= 1 || values.Count == count
            ? Array.ConvertAll(takes, isTaken => isTaken && values.Count > 0 ? values[next++ % values.Count] : default)
            : throw new TesseraInputException(
                $"{option} has {values.Count} values, for {Wording.Count(count, "response")}. Give one for all, or one for each."
            );
    }

    private static Family WithSettings(Family plain, string? link, string? freedom)
    {
        var family = Family.Parse(plain.Name, link);
        if (freedom is null)
        {
            return family;
        }

        if (family.Name != Family.StudentTEstimated.Name)
        {
            throw new TesseraInputException($"The {plain} family has no degrees of freedom. Remove --df, or use --family student-t.");
        }

        if (freedom is "auto" or "estimate")
        {
            return Family.StudentTEstimated;
        }

        return double.TryParse(freedom, NumberStyles.Float, CultureInfo.InvariantCulture, out double number)
            ? Family.StudentT(number)
            : throw new TesseraInputException($"--df cannot be {Wording.Quote(freedom)}. Give a number such as 4, or auto.");
    }

    private static Prior? ReadPrior(string? text) => text is null ? null : Formula.ParsePrior(text);
}
