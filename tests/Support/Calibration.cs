namespace Tessera.Tests;

/// <summary>One draw of everything from a model's prior, made without the product's samplers.</summary>
/// <param name="Data">The simulated table.</param>
/// <param name="Linear">η less the offset, in each row.</param>
/// <param name="Parameters">The reported parameters, in the order of the summary.</param>
internal sealed record PriorDraw(Table Data, double[] Linear, double[] Parameters);

/// <summary>
/// Simulation-based calibration (Talts et al. 2018). If data come from the prior, the posterior probability below the
/// truth is uniform, for every parameter and, as Modrák et al. (2023) advise checking, for the log likelihood.
/// </summary>
internal sealed class Calibration(RegressionModel model, Graph? graph, Func<Random, PriorDraw> simulate)
{
    public int Draws { get; init; } = 300;

    public int Warmup { get; init; } = 40;

    /// <summary>That of one row, from the reported parameters, y and η; for a family that has no plain version.</summary>
    public Func<double[], double, double, double>? LogLikelihood { get; init; }

    public Route Route { get; set; }

    public HashSet<string> MethodsSeen { get; } = [];

    /// <summary>See <see cref="Ranks.Errors"/>.</summary>
    public List<(string Name, double Bias, double Spread)> Run(int replicates)
    {
        using var device = CpuDevice.Open(threads: 1);
        var random = new Random(11);
        Dictionary<string, Matrix[]> remembered = [];
        var ranks = new Ranks();
        for (int replicate = 0; replicate < replicates; replicate++)
        {
            var truth = simulate(random);
            var setting = new CompileSetting(device, graph, new(), default) { Remembered = remembered };
            var compiled = new CompiledRegression(model, truth.Data, setting);
            double[] actual = Quantities(compiled, truth.Parameters, truth.Linear);
            var draws = Sample(compiled, setting, (ulong)replicate).ToList();
            ranks.Add(compiled.ParameterNames.Concat(["first row", "last row", "log likelihood"]), actual, draws, random);
        }

        return ranks.Errors();
    }

    private IEnumerable<double[]> Sample(CompiledRegression compiled, CompileSetting setting, ulong seed)
    {
        var run = ShortRun.Of(compiled, setting, new(Chains: 4, seed, Warmup), Draws / 4, Route);
        MethodsSeen.Add(run.Method);
        var draws = run.Draws;
        return from t in Enumerable.Range(0, draws.Count)
               from chain in Enumerable.Range(0, 4)
               select Quantities(compiled, draws.Reported[t].Row(chain)[1..].ToArray(), compiled.Design.Apply(draws.Fields[t].Row(chain)));
    }

    private double[] Quantities(CompiledRegression compiled, double[] parameters, double[] linear)
    {
        var (plain, data) = (PlainFamily.Of(model.Family), compiled.Responses);
        double dispersion = compiled.Dispersion is null ? 1 : PlainFamily.DispersionFromReported(compiled.Dispersion.Name, parameters[^1]);
        return
        [
            .. parameters,
            linear[0],
            linear[^1],
            data.Informative.Sum(i =>
                LogLikelihood?.Invoke(parameters, data.Y[i], linear[i] + data.Offset[i])
                ?? plain.LogLikelihood(data.Y[i], linear[i] + data.Offset[i], data.Trials[i], dispersion)
            ),
        ];
    }
}

/// <summary>Where the truth fell among the draws, for each quantity and replicate.</summary>
internal sealed class Ranks
{
    private readonly Dictionary<string, List<double>> ranks = [];

    public void Add(IEnumerable<string> names, double[] truth, List<double[]> draws, Random random)
    {
        foreach (var (k, name) in names.Index())
        {
            ranks.TryAdd(name, []);
            ranks[name].Add((draws.Count(draw => draw[k] < truth[k]) + random.NextDouble()) / (draws.Count + 1));
        }
    }

    /// <summary>For each quantity, how many standard errors the mean and the spread of its ranks are from a uniform's.</summary>
    public List<(string Name, double Bias, double Spread)> Errors() => [.. ranks.Select(entry => (
        entry.Key,
        entry.Value.Average(u => u - 0.5) * Math.Sqrt(12.0 * entry.Value.Count),
        entry.Value.Average(u => (u - 0.5) * (u - 0.5) - 1.0 / 12) * Math.Sqrt(180.0 * entry.Value.Count)))];
}
