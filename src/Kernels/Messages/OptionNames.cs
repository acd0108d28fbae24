namespace Tessera.Kernels.Messages;

/// <summary>What a message calls each option: its flag on the command line, and its property in the library.</summary>
internal static class OptionNames
{
    public static string Id => Phrase.Either("--id", "RegressionModel.Id");

    public static string Estimator => Phrase.Either("--estimator", "CopulaModel.AsPublished");

    public static string Zero => Phrase.Either("--zero", "RegressionModel.Zero");

    public static string Trials => Phrase.Either("--trials", "RegressionModel.Trials");

    public static string Dispersion => Phrase.Either("--dispersion", "RegressionModel.Dispersion");

    public static string DispersionPrior => Phrase.Either("--dispersion-prior", "RegressionModel.DispersionPrior");

    public static string Weights => Phrase.Either("--weights", "RegressionModel.Weights");

    public static string StandardErrors => Phrase.Either("--se", "RegressionModel.StandardErrors");

    public static string Censored => Phrase.Either("--censored", "RegressionModel.Censored");

    public static string Upper => Phrase.Either("--upper", "RegressionModel.Upper");

    public static string GraphId => Phrase.Either("--graph-id (or --id, in tessera graph)", "GraphOptions.IdField");

    public static string DropMissing => Phrase.Either("--drop-missing", "RegressionModel.DropMissing");

    public static string ConfoundColumns => Phrase.Either("--confound-columns", "FmriModel.Confounds");

    public static string ConditionColumn => Phrase.Either("--condition-column", "FmriModel.ConditionColumn");

    public static string IndependentNoise => Phrase.Either("--noise independent", "ImageNoise.Independent");

    public static string Noise => Phrase.Either("--noise", "RegressionModel.Noise");

    public static string Variance => Phrase.Either("--variance", "RegressionModel.Variance");

    public static string Permutations => Phrase.Either("--permutations", "RegressionModel.Permutations");

    public static string OnsetShift => Phrase.Either("--onset-shift", "FmriModel.OnsetShift");

    public static string Percent => Phrase.Either("--scale percent", "SignalScale.Percent");

    public static string Joint => Phrase.Either("--joint", "JointModel.Term");

    public static string Sheet => Phrase.Either("--sheet", "TableOptions.Sheet");

    public static string Missing => Phrase.Either("--missing", "TableOptions.Missing");

    public static string NotMissing => Phrase.Either("--not-missing", "TableOptions.NotMissing");

    public static string KeepTotals => Phrase.Either("--keep-totals", "TableOptions.KeepTotals");

    public static string DateOrder => Phrase.Either("--date-order dmy, mdy or ymd", "TableOptions.DateOrder");

    public static string DecimalMark => Phrase.Either("--decimal point or --decimal comma", "TableOptions.DecimalMark");

    public static string Within => Phrase.Either("--within", "GraphOptions.Within");

    public static string Layer => Phrase.Either("--layer", "the Layer option");

    public static string Snap => Phrase.Either("--snap", "GraphOptions.Snap");

    public static string Contiguity => Phrase.Either("--contiguity", "GraphOptions.Contiguity");

    public static string Symmetrize => Phrase.Either("--symmetrize", "GraphOptions.Symmetrize");

    public static string Overwrite => Phrase.Either("--overwrite", "the overwrite option");

    public static string Mcmc => Phrase.Either("--method mcmc", "InferenceMethod.Mcmc");

    public static string Method => Phrase.Either("--method", "FitOptions.Method");

    public static string CpuDevice => Phrase.Either("--device cpu", "DeviceKind.Cpu");

    public static string Route => Phrase.Either("--route", "FitOptions.Route");

    public static string Krylov => Phrase.Either("--route krylov", "FitOptions.Route = Route.Krylov");

    public static string Mcse => Phrase.Either("--mcse", "FitOptions.Mcse");

    public static string Warmup => Phrase.Either("--warmup", "FitOptions.Warmup");

    public static string Draws => Phrase.Either("--draws", "FitOptions.Draws");

    public static string Exceedance => Phrase.Either("--exceedance", "RegressionModel.ExceedanceThreshold");

    public static string CoefficientPrior => Phrase.Either("--coef-prior", "RegressionModel.CoefficientPrior");

    public static string Folder => Phrase.Either("--out", "FitOptions.Folder");

    public static string Fit => Phrase.Either("'tessera fit'", "Regression.Fit");

    public static string Mcar => Phrase.Either("--joint \"mcar(id)\"", "an McarTerm as JointModel.Term");

    public static string GiveAGraph => Phrase.Either("Give a file of neighbours or of polygons with --graph.", "Give the fit a Graph.");

    public static string WithDraws(double count) => Phrase.Either($"--draws {count}", $"FitOptions.Draws = {count}");

    public static string WithWarmup(int count) => Phrase.Either($"--warmup {count}", $"FitOptions.Warmup = {count}");

    public static string WithChains(int count) => Phrase.Either($"--chains {count}", $"FitOptions.Chains = {count}");

    public static string Resume(string folder) =>
        Phrase.Either($"tessera resume {(folder.Contains(' ') ? $"\"{folder}\"" : folder)}", $"FittedModel.Resume(\"{folder}\")");

    public static string QuotedResume(string folder) => Phrase.Either($"'{Resume(folder)}'", Resume(folder));
}
