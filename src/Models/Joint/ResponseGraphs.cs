using MathNet.Numerics;
using Tessera.Models.Context;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Couplings;

namespace Tessera.Models.Joint;

/// <summary>The adjacency of an <see cref="McarTerm"/>'s responses.</summary>
internal static class ResponseGraphs
{
    private const int MostSearched = 6;
    private const double Freedom = 3;

    public static SparseMatrix Of(TermContext context, McarTerm term, IReadOnlyList<NamedPart> fields) =>
        term.ResponseGraph is { } graph
            ? Given(graph, [.. fields.Select(field => field.Name)], mayNumber: fields.All(field => field.Model.Presence is null))
        : term.Links == ResponseLinks.Auto
            ? SparseMatrix.FromDense(context.Remember("links", () => [MostProbable(CrudeEffects(fields))])[0])
        : SparseMatrix.Full(fields.Count).Where((j, k) => j != k && term.Links == ResponseLinks.Complete);

    /// <summary>
    /// Liang's (2014, §3) choice: the areas are taken as independent and normal, with a G-Wishart(3, I) prior on standardised columns.
    /// Only decomposable graphs are tried, since only their evidence has a closed form.
    /// </summary>
    public static Matrix MostProbable(double[][] columns)
    {
        int count = columns.Length,
            rows = columns[0].Length;
        var scatter = Matrix.Build(
            count,
            count,
            (j, k) => rows * Vectors.Dot(columns[j], columns[k]) / Vectors.Norm(columns[j]) / Vectors.Norm(columns[k]) + (j == k ? 1 : 0)
        );
        double[] evidence = [.. Enumerable.Range(0, 1 << count).Select(set => LogEvidence(scatter, [.. Members(set)], rows))];
        var pairs = Coupling.Pairs(count).ToList();
        int[] best = Enumerable.Range(0, 1 << pairs.Count).Select(Neighbours).MaxBy(Score)!;
        return Matrix.Build(count, count, (j, k) => (best[j] >> k) & 1);

        IEnumerable<int> Members(int set) => Enumerable.Range(0, 32).Where(j => ((set >> j) & 1) == 1);

        int[] Neighbours(int chosen)
        {
            var sets = new int[count];
            foreach (var (j, k) in Members(chosen).Select(link => pairs[link]))
            {
                (sets[j], sets[k]) = (sets[j] | (1 << k), sets[k] | (1 << j));
            }

            return sets;
        }

        // A graph is decomposable if it can be emptied by removing nodes whose neighbours are all linked.
        double Score(int[] sets)
        {
            double score = 0;
            for (int left = (1 << count) - 1; left != 0;)
            {
                int node = Members(left).FirstOrDefault(j => Members(sets[j] & left).All(k => (sets[j] & left & ~sets[k]) == 1 << k), -1);
                if (node < 0)
                {
                    return double.NegativeInfinity;
                }

                left &= ~(1 << node);
                score += evidence[(sets[node] & left) | (1 << node)] - evidence[sets[node] & left];
            }

            return score;
        }
    }

    /// <summary>That of some columns under a Wishart prior, less what every graph shares.</summary>
    private static double LogEvidence(Matrix scatter, int[] set, int rows)
    {
        var lower = DenseCholesky.Factor(Matrix.Build(set.Length, set.Length, (j, k) => scatter[set[j], set[k]])).Lower;
        return set.Select((_, j) => SpecialFunctions.GammaLn((Freedom + rows + j) / 2) - SpecialFunctions.GammaLn((Freedom + j) / 2)
            - (Freedom + rows + set.Length - 1) * Math.Log(lower[j, j])).Sum();
    }

    /// <summary>Each response on its link's scale, less its offset and covariates, in the rows that have them all.</summary>
    private static double[][] CrudeEffects(IReadOnlyList<NamedPart> fields)
    {
        var positions = fields.Select(field => field.Model.Responses.Informative.ToDictionary(row => field.Model.KeptRows[row])).ToList();
        int[] complete = [.. positions[0].Keys.Where(row => positions.TrueForAll(own => own.ContainsKey(row)))];
        if (fields.Count > MostSearched || complete.Length < 10)
        {
            throw new TesseraInputException(
                $"responses=auto takes at most {MostSearched} responses, and 10 rows or more that have them all. Give the links in a file."
            );
        }

        return
        [
            .. fields.Select(
                (field, j) =>
                {
                    var (model, data, rows) = (field.Model, field.Model.Responses, Array.ConvertAll(complete, row => positions[j][row]));
                    var (covariates, span) = (model.Design.Blocks[0].Incidence.SelectRows(rows).ToDense(), new Orthonormal());
                    foreach (
                        double[] column in Enumerable
                            .Range(0, covariates.Columns)
                            .Select(covariates.Column)
                            .Prepend([.. rows.Select(_ => 1.0)])
                    )
                    {
                        span.TryAdd(column, out _);
                    }

                    return span.TryAdd(
                        [
                            .. rows.Select(row =>
                                model.Categories is null
                                    ? model.Model.Family.StartingPredictor(data.Y[row], data.Trials[row]) - data.Offset[row]
                                    : data.Y[row]
                            ),
                        ],
                        out _
                    )
                        ? span.Basis[^1]
                        : throw new TesseraInputException(
                            $"{field.Name} does not vary, so responses=auto cannot link it. Give the links in a file."
                        );
                }
            ),
        ];
    }

    /// <summary>
    /// A graph's nodes are the responses' names, or all their numbers from 1. An edge list of names may leave out those with no
    /// link.
    /// </summary>
    private static SparseMatrix Given(Graph graph, string[] names, bool mayNumber)
    {
        int[] responses =
        [
            .. graph.Ids.Select(id =>
                Array.IndexOf(names, id) is >= 0 and int named ? named
                : mayNumber && graph.NodeCount == names.Length && int.TryParse(id, out int number) && number >= 1 && number <= names.Length
                    ? number - 1
                : throw new TesseraInputException(
                    $"The graph of responses has a node {Wording.Quote(id)}, which is no response. Write from,to and then pairs of these: {string.Join(", ", names)}."
                )
            ),
        ];
        var links = graph.Adjacency().Entries().Select(entry => (responses[entry.Row], responses[entry.Column])).ToHashSet();
        return SparseMatrix.Full(names.Length).Where((j, k) => j != k && links.Contains((j, k)));
    }
}
