using Tessera.Host.Regression;
using Tessera.Models.Joint;
using Tessera.Models.Regression;

namespace Tessera.Host.Joint;

/// <summary>The <see cref="RestrictionCheck"/> of a model with several predictors.</summary>
internal static class JointRestrictionCheck
{
    private const int QuickChains = 4, QuickWarmup = 100, QuickDraws = 100;

    /// <summary>Not every joint model has an approximation, so theirs is a short run.</summary>
    public static void Prepare(JointState state, CompiledJoint model, CompileSetting setting)
    {
        var coefficients = model.Parts.SelectMany(part => part.Model.CoefficientNames);
        if (!model.IsRestricted || !coefficients.Any(ParameterSummary.IsNameOfSlope))
        {
            return;
        }

        RestrictionCheck.Keep(state, () =>
        {
            // Named terms keep their names, and so their places among the parameters; but a name would undo a common moran().
            bool keepsNames = model.Term == state.Model.Term;
            var responses = state.Model.Responses.Select(response => Unrestricted(response, keepsNames));
            var twin = new JointModel([.. responses]) { Term = state.Model.Term?.Unrestricted() };
            return SampleBriefly(new CompiledJoint(twin, state.Data, setting.ForCheck([])), setting);
        });
    }

    private static RegressionModel Unrestricted(RegressionModel response, bool keepsNames) => response.MapTerms((predictor, _) =>
        predictor.Terms.Zip(ResultNames.OfTerms(predictor), (term, name) => term.Unrestricted(keepsNames ? name : null)));

    private static Matrix SampleBriefly(CompiledJoint twin, CompileSetting setting)
    {
        var draws = ShortRun.Of(twin, setting, new(QuickChains, Seed: 1, QuickWarmup), QuickDraws).Draws;
        return RestrictionCheck.FromDraws([.. twin.ParameterNames.Select((_, j) => draws.Parameter(j, draws.Count))]);
    }
}
