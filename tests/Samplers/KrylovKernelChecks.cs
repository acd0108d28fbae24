using MathNet.Numerics.LinearAlgebra;
using Matrix = Tessera.Kernels.Memory.Matrix;

namespace Tessera.Tests;

/// <summary>The Krylov kernels, on a 16 × 2 × 2 mask with holes, a lone voxel, and rows that end on a block's edge.</summary>
internal static class KrylovKernelChecks
{
    private const double Scale = 1.7;
    private static readonly VoxelLattice Lattice = new(
        new(16, 2, 2),
        [0, 6, 7, 8, 9, 15, 22, 23, 31, 38, 39, 40, 47, 48, 49, 55, 56, 63],
        6
    );
    private static readonly SparseMatrix Laplacian = Lattice.Laplacian(holdsIslands: true);
    private static readonly double[] Weights = Sample.Positive(1, Lattice.Count, 1).Values,
        X = Sample.Normals(Lattice.Count, 2),
        B = Sample.Normals(Lattice.Count, 3);
    private static readonly Matrix<double> Dense = Scale * Laplacian.ToMathNet() + CreateMatrix.DenseOfDiagonalArray(Weights);

    [KernelCheck]
    public static void StencilAndGraphProducts(Device device, Workspace memory)
    {
        var (x, b) = (CreateVector.Dense(X), CreateVector.Dense(B));
        foreach (var system in new[] { Stencil(memory), On(new GraphOperator(memory, Laplacian)) })
        {
            var smoothed = x + ProductArguments.Damping * (b - Dense * x).PointwiseDivide(Dense.Diagonal());
            foreach (
                var (mode, expected, partner) in new[]
                {
                    (ProductMode.Product, Dense * x, x),
                    (ProductMode.Residual, b - Dense * x, b),
                    (ProductMode.Smooth, smoothed, b),
                }
            )
            {
                var target = system.Space.Vector();
                system.Apply(mode, system.Structure.Upload(X), system.Structure.Upload(B), target);
                Check.Close(
                    [.. expected, expected * partner, expected.L1Norm()],
                    [.. system.Structure.Read(target), system.Space.Total(), device.Read(target).Values.Sum(Math.Abs)]
                );
            }
        }
    }

    [KernelCheck]
    public static void Perturbations(Device device, Workspace memory)
    {
        var (random, stencil, graph) = (new PlainRandom(5, 3, 7), Stencil(memory), On(new GraphOperator(memory, Laplacian)));
        var links = Laplacian.Entries().Where(entry => entry.Row < entry.Column).ToList();
        foreach (var system in new[] { stencil, graph })
        {
            var (slots, target) = (system.Structure.SlotOf, system.Space.Vector());
            system.Perturb(new(5, 3, 7), 2, target);

            double[] expected =
            [
                .. Weights.Select(
                    (weight, node) => Math.Sqrt(weight + (Lattice.Neighbours(node).Any() ? 0 : Scale)) * random.Normal(5, slots[node])
                ),
            ];
            foreach (var (index, (from, to, _)) in links.Index())
            {
                double noise = system == graph ? random.Normal(4, index) : (Lattice.Voxels[to] - Lattice.Voxels[from]) switch
                {
                    1 => random.Normals(4, slots[from])[0],
                    16 => random.Normals(4, slots[from])[1],
                    _ => random.Normal(4, system.Structure.Slots + slots[from]),
                };
                (expected[from], expected[to]) = (expected[from] + Math.Sqrt(Scale) * noise, expected[to] - Math.Sqrt(Scale) * noise);
            }

            Check.Close(
                [.. expected, expected.Sum(Math.Abs)],
                [.. system.Structure.Read(target), device.Read(target).Values.Sum(Math.Abs)]
            );
        }
    }

    [KernelCheck]
    public static void PreconditionedSolves(Device _, Workspace memory)
    {
        var system = Stencil(memory);
        var (solver, x) = (new ConjugateGradient(system, 1e-10), system.Space.Vector());
        foreach (var preconditioner in new[] { new Jacobi(system), new IncompleteCholesky(system), Multigrid.For(system) })
        {
            preconditioner.Prepare();
            Assert.True(solver.Solve(preconditioner, system.Structure.Upload(B), x));
            Check.Close(Dense.Solve(CreateVector.Dense(B)), system.Structure.Read(x), 1e-8);
        }
    }

    /// <summary>Four chains with scales of their own. The second has overflowed, and the last needs no solving.</summary>
    [KernelCheck]
    public static void ABatchIsSolvedAlikeWatchedOrAhead(Device device, Workspace memory)
    {
        var single = Stencil(memory).Structure;
        var system = new FieldSystem(single.WithCopies(4));
        var space = system.Space;
        system.Structure.Write(Weights, system.Weights);
        system.Set(memory.Upload([0.1, 1, Scale, 1]));
        var b = system.Structure.Upload(B);
        space.AddMultiple(memory.Upload([2, double.PositiveInfinity, 1, 0]), b, b, keep: 0);
        var solver = new ConjugateGradient(system, 1e-6);
        var preconditioner = Multigrid.For(system);
        preconditioner.Prepare();
        DeviceMatrix watched = space.Vector(), ahead = space.Vector(), needed = memory.Matrix(2, 1);

        Assert.False(solver.Solve(preconditioner, b, watched));
        solver.Enqueue(preconditioner, b, ahead, budget: 2, needed.Row(0));
        solver.Enqueue(preconditioner, b, ahead, budget: solver.Iterations + 4, needed.Row(1));

        var slack = 0.1 * Laplacian.ToMathNet() + CreateMatrix.DenseOfDiagonalArray(Weights);
        Check.Close(slack.Solve(2 * CreateVector.Dense(B)), system.Structure.Read(watched, 0), 1e-4);
        Check.Close(Dense.Solve(CreateVector.Dense(B)), system.Structure.Read(watched, 2), 1e-4);
        Assert.All(system.Structure.Read(watched, 3), value => Assert.Equal(0, value));
        Assert.Equal(device.Read(watched).Values, device.Read(ahead).Values);
        Assert.Equal([double.PositiveInfinity, solver.Iterations], device.Read(needed).Values);
    }

    [KernelCheck]
    public static void FlaggedCopiesAndScalarDraws(Device device, Workspace memory)
    {
        var space = new VectorSpace(memory, blocksPerCopy: 3, copies: 2);
        var source = Sample.Normals(12, VectorSpace.Width, 1);
        DeviceMatrix target = space.Vector(2), scalars = space.Scalars(3), signs = space.Vector();

        space.CopyFlagged(memory.Upload(source), memory.Upload([0.0, 1]), target);
        device.Run(new DrawScalars(scalars, new(5, 3, 7), chain: 4));
        device.Run(new FillVector(space.Segments, signs, memory.Upload(source), isSign: 1, new(5, 3, 7), chain: 4));

        Check.Elements(device, target, (block, lane) => block % 6 < 3 ? 0 : source[block, lane]);
        Check.Elements(device, scalars, (row, copy) => new PlainRandom(5, 3, 7).Normal(4, 8 * row + copy));
        var random = new PlainRandom(5, 3, 7);
        Check.Elements(device, signs, (block, lane) => source[block, lane] * Math.Sign(random.Normal(4, 8 * block + lane)));
    }

    /// <summary>The factor is read off the unit vectors. On a lattice, CCᵀ equals M wherever M is not zero.</summary>
    [KernelCheck]
    public static void IncompleteFactorAndLanczos(Device _, Workspace memory)
    {
        var system = Stencil(memory);
        var (factor, target) = (new IncompleteCholesky(system), system.Space.Vector());
        factor.Prepare();
        var inverse = CreateMatrix.DenseOfColumnArrays(
            X.Select(
                (_, j) =>
                {
                    factor.SolveLower(system.Structure.Upload([.. X.Select((_, i) => i == j ? 1.0 : 0)]), target);
                    return system.Structure.Read(target);
                }
            )
        );
        Check.Close(
            Dense.Enumerate(),
            inverse.TransposeThisAndMultiply(inverse).Inverse().PointwiseMultiply(Dense.PointwiseSign().PointwiseAbs()).Enumerate()
        );

        new Lanczos(system, factor, 100).Colour(system.Structure.Upload(X), target, 1e-10);

        var eigen = (inverse * Dense * inverse.Transpose()).Evd(Symmetricity.Symmetric);
        var root = eigen.EigenVectors * eigen.D.Map(value => value > 0 ? 1 / Math.Sqrt(value) : 0) * eigen.EigenVectors.Transpose();
        Check.Close(inverse.Transpose() * root * CreateVector.Dense(X), system.Structure.Read(target), 1e-8);
    }

    [KernelCheck]
    public static void KrigingOnPieces(Device _, Workspace memory)
    {
        var (structure, pieces) = (
            Stencil(memory).Structure.WithCopies(2),
            Lattice.Pieces(Enumerable.Range(0, Lattice.Count)).Where(piece => piece.Length > 1).ToList()
        );
        var (constraints, x) = (new PieceConstraints(structure, pieces), structure.Upload(X));
        structure.Write([.. Dense.Solve(CreateVector.Dense(X.Length, 1.0))], constraints.Direction);

        structure.Space.AddMultiple(memory.Upload([5.0, 1]), x, x, keep: 0);
        constraints.Prepare();
        constraints.Project(x);

        var rows = CreateMatrix.Dense(pieces.Count, X.Length, (piece, node) => pieces[piece].Contains(node) ? 1.0 : 0);
        var solved = Dense.Solve(rows.Transpose());
        Check.Close(CreateVector.Dense(X) - solved * (rows * solved).Solve(rows * CreateVector.Dense(X)), structure.Read(x, 1));
    }

    [KernelCheck]
    public static void MixturesMomentsAndVoxelPrecisions(Device device, Workspace memory)
    {
        var (structure, random) = (Stencil(memory).Structure, new PlainRandom(5, 3, 7));
        var (space, moments, gram) = (
            structure.Space,
            new FieldMoments(structure, 2, chains: 1, draws: 4),
            Matrix.FromRows([2, 0.5, 0], [0.5, 1, 0], [0, 0, 3])
        );
        Matrix[] draws = [.. Enumerable.Range(0, 4).Select(seed => Sample.Normals(2, X.Length, seed))];
        draws.Index().ToList().ForEach(draw => moments.Add(0, draw.Index, Stack(structure, draw.Item), space.Blocks, [0.3, 0]));
        var (estimates, mixed, precisions) = (Sample.Positive(4, X.Length, 9), structure.Upload(X), space.Vector());

        space.Mix(memory.Upload(new Matrix(2, 1, [2, -3])), Stack(structure, draws[0]), mixed, keep: 1);
        device.Run(
            new DrawVoxelPrecisions(
                space.Segments,
                memory.Upload(gram),
                Stack(structure, estimates),
                Stack(structure, draws[0]),
                memory.Upload([0.7]),
                structure.Ones,
                5,
                0.2,
                precisions,
                new(5, 3, 7),
                1
            )
        );

        Check.Close(X.Select((x, i) => x + 2 * draws[0][0, i] - 3 * draws[0][1, i]), structure.Read(mixed));
        double[] mean = moments.Mean(0), variance = moments.Covariance(0, 0, mean, mean);
        for (int i = 0; i < X.Length; i++)
        {
            double[] one = [.. draws.Select(draw => draw[0, i] + 0.3)],
                error = [draws[0][0, i] - estimates[0, i], draws[0][1, i] - estimates[1, i], 0.7 - estimates[2, i]];
            double within = (Math.Pow(one[0] - one[1], 2) + Math.Pow(one[2] - one[3], 2)) / 4,
                between = Math.Pow(one[0] + one[1] - one[2] - one[3], 2) / 8;
            Check.Close(
                [
                    one.Average(),
                    one.Count(value => value > 0) / 4.0,
                    MathNet.Numerics.Statistics.Statistics.Covariance(one, draws.Select(draw => draw[1, i])),
                    Math.Sqrt(0.5 + between / within),
                ],
                [
                    mean[i],
                    moments.ShareAboveZero(0)[i],
                    moments.Covariance(0, 1, mean, moments.Mean(1))[i],
                    moments.RHat(0, mean, variance)[i],
                ]
            );
            Check.Close(
                random.Gamma(5, 1, structure.SlotOf[i]) / (0.2 + (estimates[3, i] + Vectors.Dot(error, gram.Apply(error))) / 2),
                structure.Read(precisions)[i]
            );
        }
    }

    /// <summary>
    /// Two subjects; a field that an image multiplies; a covariate of each kind; and a sparse design. The second chain is checked.
    /// </summary>
    [KernelCheck]
    public static void StackLikelihoods(Device device, Workspace memory)
    {
        var structure = Stencil(memory).Structure;
        var batch = structure.WithCopies(2);
        var (image, sparse) = (
            Sample.Normals(2, X.Length, 4),
            SparseAlgebra.FromEntries(2 * structure.Slots, 3, [(structure.Slots + structure.SlotOf[3], 2, 0.5)])
        );
        foreach (var family in LikelihoodChecks.Families(device, turn: 5))
        {
            var (plain, random, trials) = (PlainFamily.Of(family), new Random(1), family.StartingShape ?? (family.HasTrials ? 6 : 1));
            var y = Matrix.Build(
                2,
                X.Length,
                (s, i) => s == 1 && i == 2 ? double.NaN : plain.Draw(random, plain.InverseLink(0.1), trials, 2)
            );
            var images = Stack(
                structure,
                Matrix.FromRows([.. y.Row(0)], [.. y.Row(1)], [.. image.Row(0)], [.. image.Row(1)]),
                spare: [double.NaN, double.NaN, 0, 0]
            );
            var columns = new StackColumns(
                images,
                memory.Upload([0, 1, -1, -1, -1, -1, 2, 3, -1, -1, 2, 3]),
                memory.Upload(Matrix.FromRows([0, 0], [trials, trials], [0.1, -0.2], [0, 0], [1, 2], [0, 0]))
            );
            var flat = new Hyperparameter(_ => 0, Start: 0);
            var group =
                new ImageGroup(family.Likelihood, columns, sparse, [new(Level: 1, Unit: 1)], [], [0, 0, 0], Standardisation.None, flat);
            var field = new LatentBlock("field", new(structure.Size, new StencilPrecision(structure, []), [flat]), 0);
            var model = new FieldModel(new([field, new("fixed", FieldPrior.Known(3, 1), structure.Size)], [group]), group);
            var likelihood = new FieldLikelihood(model, batch);
            var state = new FieldState(model, new(device, model.Priors, firstHyper: 1), batch.Space);
            device.Run(new Combine(structure.Upload([.. X.Select(x => x / 4)]), batch.Space.CopyOf(state.Fields, 1)));
            state.Set(copy: 1, [0.2, -0.3, 0.6], [0, Math.Log(2)]);
            state.Upload();
            likelihood.Evaluate(state);
            likelihood.Differentiate(state, withCoefficients: true);

            double Density(int s, int i, double nudge) =>
                double.IsNaN(y[s, i])
                    ? 0
                    : plain.LogLikelihood(
                        y[s, i],
                        nudge + (s == 0 ? 0.1 : -0.2) + image[s, i] * (X[i] / 4 - 0.3) + 0.2 * (s + 1) + (s == 1 && i == 3 ? 0.3 : 0),
                        trials,
                        2
                    ) - LikelihoodChecks.LeftOut(family, y[s, i], trials, dispersion: 2);
            double Score(int s, int i) => (Density(s, i, 1e-5) - Density(s, i, -1e-5)) / 2e-5;
            double Total(Func<int, int, double> term) => Sample.Sum(2 * X.Length, k => term(k / X.Length, k % X.Length));
            Check.Close(Total((s, i) => Density(s, i, 0)), device.Read(state.LogLikelihood)[0, 1], 1e-9, $"{family}");
            Check.Close(
                [Total((s, i) => Score(s, i) * (s + 1)), Total((s, i) => Score(s, i) * image[s, i]), 0.5 * Score(1, 3)],
                device.Read(likelihood.CoefficientGradient).Column(1),
                1e-6
            );
            Check.Close(X.Select((_, i) => Sample.Sum(2, s => Score(s, i) * image[s, i])), batch.Read(likelihood.FieldGradient, 1), 1e-6);
        }
    }

    /// <summary>Three subjects' counts, with one covariate and a level each.</summary>
    [KernelCheck]
    public static void StackLevels(Device device, Workspace memory)
    {
        var structure = Stencil(memory).Structure;
        var y = Matrix.Build(3, X.Length, (s, i) => (s + i) % 4);
        double[] covariate = [1, 2, -1], coefficients = [0.2, 0.5, -0.3, 0.1];
        var columns = new StackColumns(
            Stack(structure, y, spare: [double.NaN, double.NaN, double.NaN]),
            memory.Upload([0, 1, 2, .. Enumerable.Repeat(-1, 12)]),
            memory.Upload(Matrix.FromRows([0, 0, 0], [1, 1, 1], [0, 0, 0], [1, 1, 1], covariate)));
        var group = new ImageGroup(Family.Poisson.Likelihood, columns, null, [new(0, 1)], [], coefficients, Standardisation.None, null)
        {
            LevelPatterns = [],
        };
        var field = new LatentBlock("field", new(structure.Size, new StencilPrecision(structure, []), [new(_ => 0, Start: 0)]), 0);
        var model = new FieldModel(new([field, new("fixed", FieldPrior.Known(4, 1), structure.Size)], [group]), group);
        var likelihood = new FieldLikelihood(model, structure);
        var state = new FieldState(model, new(device, model.Priors, firstHyper: 1), structure.Space);
        state.Set(copy: 0, coefficients, [0]);
        state.Upload();

        likelihood.Differentiate(state, withCoefficients: true);

        double[] scores = [.. covariate.Select((x, s) => y.Row(s).ToArray().Sum(count => count - Math.Exp(0.2 * x + coefficients[1 + s])))];
        Check.Close([Vectors.Dot(scores, covariate), .. scores], device.Read(likelihood.CoefficientGradient).Column(0), 1e-10);
    }

    private static DeviceMatrix Stack(FieldOperator structure, Matrix rows, double[]? spare = null)
    {
        var stack = structure.Space.Vector(rows.Rows);
        Enumerable
            .Range(0, rows.Rows)
            .ToList()
            .ForEach(row => structure.Write(rows.Row(row), structure.Space.Member(stack, row), spare?[row] ?? 0));
        return stack;
    }

    private static FieldSystem Stencil(Workspace memory) => On(Lattice.Stencil(memory, holdsIslands: true));

    private static FieldSystem On(FieldOperator structure)
    {
        var system = new FieldSystem(structure);
        structure.Write(Weights, system.Weights);
        system.Set(Scale);
        return system;
    }
}
