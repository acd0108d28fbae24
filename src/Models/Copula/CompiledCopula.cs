using Tessera.Models.Regression;

namespace Tessera.Models.Copula;

/// <summary>A <see cref="CopulaModel"/> bound to its data and checked.</summary>
internal sealed class CompiledCopula
{
    private readonly CopulaModel model;

    public CompiledCopula(CopulaModel model, Table data, CompileSetting setting)
    {
        var (margins, family) = (model.Margins, model.IsBinary ? Family.Bernoulli : Family.Poisson);
        string? problem = margins.Terms is [var term, ..] ? $"The dependence takes the place of terms. Remove {term}."
            : margins.Id is null ? $"Rows are joined to the graph by id. Name that column with {OptionNames.Id}."
            : margins.Details.Any() ? "A copula takes no weights, standard errors or censoring. Remove those."
            : margins.Family != family ? $"With this dependence, the margins' family is {family}."
            : margins.CoefficientPrior is not null ? "These estimates have no priors. Remove the coefficients'."
            : model.AsPublished && model.Dependence != Dependence.CovarianceSelection
                ? $"Only covariance selection has a choice of estimator. Remove {OptionNames.Estimator}."
            : null;
        (this.model, Margins) = (
            model,
            problem is null ? new CompiledRegression(margins, data, setting) : throw new TesseraInputException(problem)
        );
        Data = AreaData.Of(Margins, setting.Graph!, setting.Notes);
        ParameterNames =
        [
            .. Margins.CoefficientNames,
            .. model.IsBinary ? ["autologistic.eta"]
            : model.Dependence == Dependence.Car ? ["copula.rho"]
            : new[] { "copula.nu", "copula.rho" },
        ];
        ResultNames.RequireDistinct(ParameterNames);
    }

    public CompiledRegression Margins { get; }

    public AreaData Data { get; }

    public string[] ParameterNames { get; }

    public string Method => model.IsBinary ? AutologisticEstimator.Method
        : model.Dependence == Dependence.Car ? TransformEstimator.Method
        : model.AsPublished ? TwoStageEstimator.Method
        : CalibratedEstimator.Method;

    public CopulaResult Fit(BootstrapSetting setting)
    {
        if (model.IsBinary)
        {
            return new AutologisticEstimator(Data, model.Dependence == Dependence.Autologistic, setting).Fit();
        }

        using var memory = new Workspace(setting.Device);
        var copula = new CopulaGrid(memory, Data.Adjacency, model.Dependence == Dependence.Car, setting.Cancellation);
        return model.Dependence == Dependence.Car ? new TransformEstimator(Data, copula, setting).Fit()
            : model.AsPublished ? new TwoStageEstimator(Data, copula, setting).Fit()
            : new CalibratedEstimator(memory, Data, copula, setting).Fit();
    }
}
