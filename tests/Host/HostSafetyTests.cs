using System.Reflection;
using System.Text.RegularExpressions;

namespace Tessera.Tests;

/// <summary>What a host app may do by mistake must give an exception that it can catch, and never a crash or a wrong result.</summary>
public sealed class HostSafetyTests
{
    private static readonly Graph Lattice = Graph.Lattice(60, 60);
    private static readonly PrecisionMatrix Precision = PrecisionMatrix.OnGraph(Lattice, 5, Lattice.Ids.Select(_ => 1.0));
    private static readonly KrylovOptions OnCpu = new() { Device = DeviceKind.Cpu, Threads = 1 };

    [Fact]
    public void ADisposedSolverRefusesEveryCall()
    {
        var solver = new KrylovSolver(Precision, OnCpu);
        double[] b = Sample.Normals(Precision.Size, 1);
        solver.Dispose();
        solver.Dispose();

        Assert.Throws<ObjectDisposedException>(() => solver.Solve(b));
        Assert.Throws<ObjectDisposedException>(() => solver.Draw(1));
        Assert.Throws<ObjectDisposedException>(() => solver.Constrain([b]));
        Assert.Throws<ObjectDisposedException>(() => solver.ExtremeEigenvalues());
        Assert.Throws<ObjectDisposedException>(() => solver.LogDeterminant());
    }

    [Fact]
    public void ThreadsThatShareASolverEachGetTheirOwnAnswers()
    {
        using var solver = new KrylovSolver(Precision, OnCpu);
        AssertSameOnThreads(seed => solver.Solve(Sample.Normals(Precision.Size, seed)).Concat(solver.Draw((ulong)seed)), calls: 100);
    }

    [Fact]
    public void ThreadsThatShareAFitEachGetTheirOwnPredictions()
    {
        var fit = Sids.Fit("s(nonwhite74, knots=5) + bym2(id)", options: Sids.Quick with { Draws = 20 });
        AssertSameOnThreads(seed => fit.Predict(Sids.Data.With("nonwhite74", Sample.Normals(100, seed))).Numbers("mean"), calls: 12);
    }

    [Fact]
    public void AnExceptionOnAWorkerThreadReachesTheCallerAndSparesTheTeam()
    {
        using var team = new WorkerTeam(threads: 2);
        using var onHelper = new ManualResetEventSlim();
        int caller = Environment.CurrentManagedThreadId, done = 0;
        var failing = new Job(() =>
        {
            if (Environment.CurrentManagedThreadId == caller)
            {
                onHelper.Wait();
                return;
            }

            onHelper.Set();
            throw new FormatException("from a helper");
        });

        Assert.Equal("from a helper", Assert.Throws<FormatException>(() => team.Run(failing, chunks: 8)).Message);
        team.Run(new Job(() => Interlocked.Increment(ref done)), chunks: 8);
        Assert.Equal(8, done);
    }

    [Fact]
    public void AListThatIsChangedAfterwardsChangesNoModel()
    {
        using var scratch = new Scratch();
        List<Variable> covariates = ["nonwhite74", "births74"], parts = ["a", "b"];
        List<Term> terms = [new IidTerm("id")];
        List<RegressionModel> responses = [new("sids74", Family.Poisson) { Covariates = covariates, Offsets = parts[..0] }];
        List<string> confounds = ["trans_x"];
        Dictionary<string, double> weights = new() { ["a"] = 1 };
        List<Contrast> contrasts = [new("first", weights)];
        var fit = Regression.Fit(responses[0], Sids.Data, options: Sids.Quick with { Draws = 10 });
        object[] models =
        [
            new RegressionModel("y", Family.Poisson) { Covariates = [Variable.Interaction(parts)], Offsets = parts, Terms = terms },
            new ZeroPart { Covariates = covariates, Terms = terms },
            new JointModel(responses),
        ];
        var fmri = new FmriModel { Confounds = confounds, Contrasts = contrasts };
        string[] before = Array.ConvertAll(models, model => $"{model}");

        covariates.Reverse();
        Array.ForEach<System.Collections.IList>([parts, terms, responses, confounds, contrasts], list => list.Clear());
        weights["a"] = -1;
        fit.Save(scratch["run"]);

        Assert.Equal(before, models.Select(model => $"{model}"));
        Assert.Equal(("trans_x", 1.0), (Assert.Single(fmri.Confounds!), Assert.Single(fmri.Contrasts).Weights["a"]));
        Assert.Equal(fit["nonwhite74"].Mean, Regression.Open(scratch["run"])["nonwhite74"].Mean);
    }

    [Fact]
    public void TwoModelsMadeFromOneListAreEqual()
    {
        List<Variable> covariates = ["x"];
        Assert.Equal(new ZeroPart { Covariates = covariates }, new ZeroPart { Covariates = covariates });
    }

    [Fact]
    public void EveryPublicMemberRefusesANullThatItDoesNotAllow()
    {
        using var scratch = new Scratch();
        var examples = new ApiExamples(scratch);
        var nullability = new NullabilityInfoContext();
        List<string> careless = [];
        int tried = 0;
        foreach (var member in PublicMembers())
        {
            var parameters = member.GetParameters();
            foreach (var parameter in parameters.Where(MayNotBeNull))
            {
                object?[] arguments = Array.ConvertAll(parameters, other => other == parameter ? null : examples.For(other));
                var thrown = Record.Exception(() => Invoke(member, arguments, examples))?.InnerException;
                tried++;
                bool isAccessor = member.IsSpecialName && !member.IsConstructor;
                if (thrown is not ArgumentNullException { ParamName: { } name } || (!isAccessor && name != parameter.Name))
                {
                    careless.Add($"{member.DeclaringType!.Name}.{member.Name}({parameter.Name}): {thrown?.Message}");
                }
            }
        }

        Assert.True(careless.Count == 0, string.Join('\n', careless));
        Assert.InRange(tried, 100, int.MaxValue);

        bool MayNotBeNull(ParameterInfo parameter) =>
            !parameter.ParameterType.IsValueType
            && !parameter.IsOut
            && nullability.Create(parameter).WriteState == NullabilityState.NotNull;
    }

    [Fact]
    public void ANullInAListAndAnUndefinedChoiceAreRefused()
    {
        Assert.Throws<ArgumentNullException>(() => new RegressionModel("y", Family.Poisson) { Terms = [null!] });
        Assert.Throws<ArgumentNullException>(() => Graph.FromEdges(["a", null!], []));
        Assert.Throws<ArgumentNullException>(() => Regression.Compare(("a", null!), ("b", null!)));
        Assert.Throws<ArgumentOutOfRangeException>(() => new FitOptions { Method = (InferenceMethod)9 });
    }

    [Fact]
    public void TheLibraryNamesItsPropertiesAndTheToolItsFlags()
    {
        Check.Refused(() => Regression.Fit(Formula.Parse("sids74 ~ 1", Family.Binomial), Sids.Data), "RegressionModel.Trials");
        Assert.Contains(
            "FitOptions.Draws = ", Sids.Fit("1", options: Sids.Quick with { Draws = 10 }).Warnings[0], StringComparison.Ordinal);
        Run.Tessera("fit", "sids74 ~ 1", "--family", "binomial", "--data", Places.Example("ncsids.csv")).WasRefused("--trials");
    }

    /// <summary>In the library's source, a flag or a command may stand only as the first of a pair of phrases.</summary>
    [Fact]
    public void NoMessageOfTheLibraryHasOnlyAFlag()
    {
        var lines = Directory.EnumerateFiles(Path.Combine(Places.Root, "src"), "*.cs", SearchOption.AllDirectories)
            .Where(file => !file.Contains(Path.Combine("src", "Cli"), StringComparison.Ordinal))
            .SelectMany(File.ReadLines)
            .Where(line => !line.TrimStart().StartsWith("//", StringComparison.Ordinal))
            .Select(line => Regex.Replace(line, @"(Phrase\.Either|Option)\(\$?""(\\""|[^""])*""", ""));
        Assert.DoesNotContain(lines, line => Regex.IsMatch(line, @""".*(--[a-z]|\btessera [a-z])"));
    }

    private static IEnumerable<MethodBase> PublicMembers()
    {
        const BindingFlags Declared = BindingFlags.Public | BindingFlags.Instance | BindingFlags.Static | BindingFlags.DeclaredOnly;
        return new[] { typeof(Regression), typeof(Family), typeof(DeviceKind) }
            .SelectMany(type => type.Assembly.GetExportedTypes())
            .Where(type => !type.IsInterface && !type.IsAssignableTo(typeof(Exception)))
            .Select(type => type.IsGenericTypeDefinition ? type.MakeGenericType(typeof(Weibull)) : type)
            .SelectMany(type => type.GetMethods(Declared).Concat<MethodBase>(type.GetConstructors()));
    }

    private static object? Invoke(MethodBase member, object?[] arguments, ApiExamples examples) =>
        member is ConstructorInfo constructor
            ? constructor.Invoke(arguments)
            : member.Invoke(member.IsStatic ? null : examples.Of(member.DeclaringType!), arguments);

    private static void AssertSameOnThreads(Func<int, IEnumerable<double>> compute, int calls)
    {
        double[][] alone = [.. Enumerable.Range(0, calls).Select(seed => compute(seed).ToArray())];
        var shared = Enumerable.Range(0, 4).Select(thread => Task.Factory.StartNew(
            () => Enumerable.Range(0, calls).Where(seed => seed % 4 == thread).All(seed => compute(seed).SequenceEqual(alone[seed])),
            CancellationToken.None,
            TaskCreationOptions.LongRunning,
            TaskScheduler.Default)).ToList();
        Assert.All(shared, thread => Assert.True(thread.GetAwaiter().GetResult()));
    }

    private sealed class Job(Action work) : WorkerTeam.IJob
    {
        public void Run(int chunk) => work();
    }
}
