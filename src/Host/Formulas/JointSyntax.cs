using System.Text.RegularExpressions;

namespace Tessera.Host.Formulas;

/// <summary>The terms that <c>--joint</c> may name.</summary>
internal static partial class JointSyntax
{
    private const string IdColumn = "the column that names each row's area";

    /// <param name="text">The term.</param>
    /// <param name="responses">The graph of responses, if it has been read already.</param>
    public static JointTerm Read(string text, Graph? responses = null)
    {
        // A path need not be quoted.
        var source = new SourceText(BarePath().Replace(text, "$1`$2`"), "joint term");
        if (SyntaxParser.Parse(source) is not CallSyntax { Function: "moran" or "mcar" } call)
        {
            throw source.Error(0, "this is not one joint term. Write moran(id) or mcar(id).");
        }

        var arguments = new CallArguments(source, call);
        return arguments.Finish<JointTerm>(call.Function == "moran" ? Moran(arguments) : Mcar(arguments, responses));
    }

    private static JointMoranTerm Moran(CallArguments arguments) => new(arguments.NextColumn(IdColumn))
    {
        Rank = arguments.Is("rank", "auto") ? null : arguments.Integer("rank"),
        Threshold = arguments.Number("threshold"),
        Restricted = arguments.Flag("restricted") ?? true,
        Correlated = arguments.Flag("correlated") ?? true,
        Scale = arguments.Number("scale"),
    };

    private static McarTerm Mcar(CallArguments arguments, Graph? responses)
    {
        string? links = arguments.Word("responses");
        return new(arguments.NextColumn(IdColumn))
        {
            Model = arguments.Word("model") switch
            {
                null or "separable" => McarModel.Separable,
                "multifold" => McarModel.Multifold,
                "heterogeneous" => McarModel.Heterogeneous,
                _ => throw arguments.Error("mcar() has no such model. Give separable, multifold or heterogeneous."),
            },
            Links = links switch { "auto" => ResponseLinks.Auto, "none" => ResponseLinks.None, _ => ResponseLinks.Complete },
            ResponseGraph = links is null or "auto" or "none" or "complete" ? responses : GraphFile.Read(links, new() { OfColumns = true }),
            WholeRegion = arguments.Word("region") switch
            {
                null or "box" => false,
                "whole" => true,
                _ => throw arguments.Error("mcar() has no such region. Give box or whole."),
            },
            Scale = arguments.Number("scale"),
            DegreesOfFreedom = arguments.Number("df"),
            SpatialDegreesOfFreedom = arguments.Number("spatial_df"),
        };
    }

    [GeneratedRegex("""(\bresponses\s*=\s*)([^\s,()`'"][^,()`]*?)(?=\s*[,)])""")]
    private static partial Regex BarePath();
}
