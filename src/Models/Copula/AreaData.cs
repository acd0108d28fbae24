using Tessera.Models.Regression;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Dense;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Models.Copula;

/// <summary>One response for each node of a graph.</summary>
/// <param name="Y">The responses.</param>
/// <param name="X">Their covariates.</param>
/// <param name="Offset">Their offsets.</param>
/// <param name="Adjacency">Their neighbours.</param>
internal sealed record AreaData(double[] Y, Matrix X, double[] Offset, SparseMatrix Adjacency)
{
    private const int MostCoefficients = 100, FewestLinks = 10;

    public int Count => Y.Length;

    /// <summary>The rows with a response, in the graph's order, on the graph that they leave.</summary>
    public static AreaData Of(CompiledRegression model, Graph graph, Notes notes)
    {
        int[] nodes = model.Nodes!, rows = [.. model.Responses.Informative.OrderBy(row => nodes[row])];
        var (counts, places) = (rows.CountBy(row => nodes[row]).ToDictionary(), new int[graph.NodeCount]);
        model.Rows.Refuse(
            row => model.Responses.IsInformative(row) && counts[nodes[row]] > 1,
            _ => "these rows share an area, and this model has one response for each. Add them up."
        );
        Array.Fill(places, -1);
        rows.Index().ToList().ForEach(row => places[nodes[row.Item]] = row.Index);
        var adjacency = SparseAlgebra.FromEntries(
            rows.Length,
            rows.Length,
            graph.Adjacency().Entries().Select(link => (places[link.Row], places[link.Column], 1.0)).Where(link => link is ( >= 0, >= 0, _))
        );
        if (adjacency.Values.Length < 2 * FewestLinks || model.Design.Size > Math.Min(MostCoefficients, rows.Length / 3))
        {
            throw new TesseraInputException(
                $"This model needs {FewestLinks} pairs of neighbours with responses, three areas for each coefficient, and at most {MostCoefficients} "
                    + $"coefficients. It has {adjacency.Values.Length / 2} pairs, {Wording.Count(rows.Length, "area")} and {Wording.Count(model.Design.Size, "coefficient")}."
            );
        }

        if (Array.TrueForAll(rows, row => model.Responses.Y[row] == 0))
        {
            throw new TesseraInputException($"{model.Model.Response.Label} is zero in every area, so no rate can be estimated. Check it.");
        }

        if (rows.Length < graph.NodeCount)
        {
            notes.Notice($"{Wording.Count(graph.NodeCount - rows.Length, "area")} with no response left the graph.");
        }

        if (Enumerable.Range(0, rows.Length).Count(node => adjacency.ColumnsOf(node).IsEmpty) is > 0 and int islands)
        {
            notes.Notice($"{Wording.Count(islands, "area")} with no neighbour: each is independent of the rest.");
        }

        var observed = model.Responses.ToObservations().Select(rows);
        return new(observed.Y, model.Design.Blocks[0].Incidence.SelectRows(rows).ToDense(), observed.Offset, adjacency);
    }

    /// <summary>The linear predictor, from the first of some parameters.</summary>
    public double[] Predictor(double[] parameters)
    {
        double[] eta = X.Apply(parameters.AsSpan(0, X.Columns));
        Vectors.AddScaled(eta, 1, Offset);
        return eta;
    }

    public double[] Means(double[] parameters) => Array.ConvertAll(Predictor(parameters), Math.Exp);

    /// <summary>The maximum of the likelihood with no dependence, and its inverse curvature's Cholesky root.</summary>
    public (double[] Coefficients, Matrix Root) PlainFit(Device device, Family family, CancellationToken cancellation)
    {
        using var memory = new Workspace(device);
        var (design, data) = (new Design([new(SparseMatrix.FromDense(X))]), new Observations(Y, [.. Y.Select(_ => 1.0)], Offset));
        using var finder = new ModeFinder(
            device,
            new(family.Likelihood, data, design, [.. Y.Select(y => family.StartingPredictor(y, 1))], [], [], null, null),
            design.ToDense(memory)
        );
        var mode = finder.Find(null, new double[X.Columns], 0, new double[Count], cancellation);
        var root = DenseCholesky.Factor(mode.Curvature).InverseFactor().Transpose();

        // On the way to infinity, the search stops where some row's predictor has an enormous error.
        return device.Product(X, root).Values.Chunk(X.Columns).Max(row => Vectors.Norm(row)) < 15
            ? (mode.Centre, root)
            : throw new TesseraInputException(
                "A coefficient has no finite estimate, since some group of areas has no events or nothing else. "
                    + $"Merge levels, or use {OptionNames.Fit}, which has priors."
            );
    }
}
