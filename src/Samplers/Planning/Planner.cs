using Tessera.Samplers.Dense;
using Tessera.Samplers.Latent;

namespace Tessera.Samplers.Planning;

/// <summary>A route, and why it was taken.</summary>
internal sealed record Plan(Route Route, string Reason);

/// <summary>What a plan depends on, beside the model.</summary>
/// <param name="Route">The user's choice.</param>
/// <param name="IsApproximate">Whether Laplace's approximation is wanted, and not chains.</param>
/// <param name="FactorBudget">The most numbers that the sparse route may take. It is stated, and never the machine's free memory.</param>
internal sealed record PlanRequest(Route Route = Route.Auto, bool IsApproximate = false, double FactorBudget = PlanRequest.DefaultBudget)
{
    /// <summary>8 GB.</summary>
    public const double DefaultBudget = 1 << 30;
}

/// <summary>
/// Chooses a model's route. It is a pure function, so that the same command draws the same numbers on any machine of a kind.
/// </summary>
internal static class Planner
{
    /// <param name="model">The model.</param>
    /// <param name="request">What the user asked for.</param>
    /// <param name="fits">Whether the sparse route needs no more than some numbers. It is costly, and asked only if it decides.</param>
    /// <exception cref="TesseraInputException">The route that was asked for cannot take the model.</exception>
    public static Plan Choose(LatentModel model, PlanRequest request, Func<double, bool> fits)
    {
        if (request.IsApproximate)
        {
            return Approximation(model, request.Route);
        }

        if (request.Route == Route.Auto)
        {
            return Best(model, request.FactorBudget, fits);
        }

        if (Obstacle(request.Route, model) is { } obstacle)
        {
            throw new TesseraInputException(
                $"The {NameOf(request.Route)} route cannot take this model: {obstacle}. Remove {OptionNames.Route}.");
        }

        return new(request.Route, "it was asked for");
    }

    public static string NameOf(Route route) => $"{route}".ToLowerInvariant();

    private static Plan Best(LatentModel model, double budget, Func<double, bool> fits)
    {
        if (HasImages(model))
        {
            return new(Route.Krylov, "fields over voxels are never factored");
        }

        if (model.Coupled is { } coupled)
        {
            return new(Route.Kronecker, $"{coupled.Name} ties several predictors together");
        }

        if (DenseModel.Obstacle(model) is null)
        {
            return new(Route.Dense, "the coefficients are few and independent, with at most one precision");
        }

        string limit = $"{budget * sizeof(double) / (1 << 30):G3} GB";
        if (model.Blocks.All(block => block.Prior.Map is null))
        {
            return new(Route.Sparse, "the model has no term on a map, so its factor could not be made smaller");
        }

        return fits(budget)
            ? new(Route.Sparse, $"the model's Cholesky factor needs less than {limit}")
            : new(Route.Krylov, $"the model's Cholesky factor would not fit in {limit}");
    }

    private static Plan Approximation(LatentModel model, Route asked)
    {
        if (asked is not (Route.Auto or Route.Sparse))
        {
            throw new TesseraInputException(
                $"The {NameOf(asked)} route has no approximate method, which needs the sparse route's determinants. " +
                $"Remove {OptionNames.Route}, or use {OptionNames.Mcmc}.");
        }

        if (Obstacle(Route.Sparse, model) is { } obstacle)
        {
            throw new TesseraInputException($"This model has no approximate method: {obstacle}. Remove {OptionNames.Method}.");
        }

        return new(Route.Sparse, "Laplace's approximation needs a determinant");
    }

    /// <summary>Why a route cannot take a model; null if it can.</summary>
    private static string? Obstacle(Route route, LatentModel model)
    {
        if (route == Route.Kronecker)
        {
            return model.Coupled is null ? $"it is for a model with {OptionNames.Joint}" : null;
        }

        if (route == Route.Dense)
        {
            return DenseModel.Obstacle(model);
        }

        return model.Blocks.Select(block => FactorObstacle(block, route)).FirstOrDefault(obstacle => obstacle is not null);
    }

    private static string? FactorObstacle(LatentBlock block, Route route) => block.Prior.Precision.Match(
        diagonal => null,
        sum => null,
        process => (string?)null,
        coupled => coupled.AsSum is null ? $"the prior of {block.Name} can be drawn from only on the kronecker route" : null,
        stencil => route == Route.Krylov ? null : $"{block.Name} lies on voxels, which are too many to factor");

    private static bool HasImages(LatentModel model) => model.Groups[0] is not TableGroup;
}
