using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace Tessera.Tests;

public sealed class GWishartTests
{
    private const int Chains = 4000;
    private const double Freedom = 4;

    private static readonly Dense Scale = Dense.Build.Dense(4, 4, (i, j) => i == j ? 1 + i / 2.0 : 0.6 * Math.Cos(i + j));

    [Fact]
    public void OnACompleteGraphItHasTheWishartsMeansAndVariances()
    {
        var (draws, inverse) = (Draws([.. Coupling.Pairs(4)]), Scale.Inverse());

        foreach (var (i, j, value) in inverse.EnumerateIndexed())
        {
            Agrees((Freedom + 3) * value, draws.Select(draw => draw[i, j]));
            Agrees(
                (Freedom + 3) * (value * value + inverse[i, i] * inverse[j, j]),
                draws.Select(draw => Math.Pow(draw[i, j] - (Freedom + 3) * value, 2))
            );
        }
    }

    /// <summary>The mean is the cliques' Wishart means, less the separators'.</summary>
    [Fact]
    public void OnADecomposableGraphItHasTheClosedFormMean()
    {
        var draws = Draws([(0, 1), (0, 2), (1, 2), (2, 3)]);

        foreach (var (i, j, value) in (Padded(0, 3) + Padded(2, 2) - Padded(2, 1)).EnumerateIndexed())
        {
            Agrees(value, draws.Select(draw => draw[i, j]));
        }

        static Dense Padded(int first, int size)
        {
            var padded = Dense.Build.Dense(4, 4);
            padded.SetSubMatrix(first, first, (Freedom + size - 1) * Scale.SubMatrix(first, size, first, size).Inverse());
            return padded;
        }
    }

    [Fact]
    public void OnACycleItAgreesWithARandomWalkOverTheEntries()
    {
        (int, int)[] cycle = [(0, 1), (1, 2), (2, 3), (0, 3)], free = [.. cycle, (0, 0), (1, 1), (2, 2), (3, 3)];
        var (random, current, walked) = (new Random(1), 3 * Dense.Build.DenseIdentity(4), new List<Dense>());
        double density = LogDensity(current);
        for (int step = 0; step < 400_000; step++)
        {
            var (trial, (i, j)) = (current.Clone(), free[step % free.Length]);
            trial[i, j] = trial[j, i] += 8 * (random.NextDouble() - 0.5);
            (current, density) =
                LogDensity(trial) is var tried && Math.Log(random.NextDouble()) < tried - density ? (trial, tried) : (current, density);
            walked.AddRange(step % 40 == 39 ? [current] : []);
        }

        var draws = Draws(cycle);

        foreach (
            var f in free.SelectMany(entry =>
                    new Func<Dense, double>[]
                    {
                        draw => draw[entry.Item1, entry.Item2],
                        draw => Math.Pow(draw[entry.Item1, entry.Item2], 2),
                    }
                )
                .Append(draw => Math.Log(draw.Determinant()))
        )
        {
            var walk = ChainDiagnostics.Of(new(1, walked.Count, [.. walked.Select(f)]));
            Agrees(walk.Mean, draws.Select(f), walk.Mcse);
        }

        static double LogDensity(Dense omega) => Enumerable.Range(1, 4).All(size => omega.SubMatrix(0, size, 0, size).Determinant() > 0)
            ? ((Freedom - 2) * Math.Log(omega.Determinant()) - (Scale * omega).Trace()) / 2
            : double.NegativeInfinity;
    }

    /// <summary>The last draws of many chains, which are independent.</summary>
    private static List<Dense> Draws((int, int)[] links)
    {
        using var device = CpuDevice.Open(threads: 1);
        using var memory = new Workspace(device);
        var sampler = new GWishart(memory, new(new Graph(["a", "b", "c", "d"], links).Adjacency()), Chains);
        var entries = sampler.Cover.Pattern.Entries().ToList();
        var precision = memory.Upload(Matrix.Build(entries.Count, Chains, (e, _) => entries[e].Row == entries[e].Column ? 1 : 0));
        device.Write(Matrix.Build(entries.Count, Chains, (e, _) => Scale[entries[e].Row, entries[e].Column]).Values, sampler.Scale);
        Enumerable.Range(0, 30).ToList().ForEach(sweep => sampler.Sweep(Freedom, new(1, 1, sweep), precision));
        var values = device.Read(precision);
        return
        [
            .. Enumerable
                .Range(0, Chains)
                .Select(chain =>
                    Dense.Build.DenseOfIndexed(4, 4, entries.Select((entry, e) => (entry.Row, entry.Column, values[e, chain])))
                ),
        ];
    }

    private static void Agrees(double expected, IEnumerable<double> values, double expectedsError = 0)
    {
        var (mean, variance) = ChainDiagnostics.Moments([.. values]);
        Check.WithinErrors(expected, mean, Math.Sqrt(variance / Chains + expectedsError * expectedsError), "moment");
    }
}
