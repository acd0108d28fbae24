namespace Tessera.Samplers;

/// <summary>The chains of a joint model, one in each column, and the density of a state given their hyperparameters.</summary>
internal sealed class JointChains
{
    private readonly JointLayout layout;
    private readonly DeviceSparse design, transposed;
    private readonly DeviceMatrix[] bases;
    private readonly DeviceMatrix levels,
        levelSlopes,
        linear,
        densities,
        slopes,
        curvatures,
        precisions,
        priorProduct,
        dispersions,
        totals,
        flags;
    private readonly List<(int Part, ColumnArguments Arguments)> likelihoods = [];
    private readonly ColumnSums sums;

    public JointChains(Workspace memory, JointLayout layout, Coupling? coupling, int count)
    {
        (Device, this.layout, Coupling, Count, sums) = (memory.Device, layout, coupling, count, new(memory, 1, count));
        (design, transposed) = (layout.Design.Upload(memory), layout.Design.Transpose().Upload(memory));
        Matrix[] distinct = [.. layout.Fielded.Select((_, k) => layout.Basis(k)).OfType<Matrix>()];
        var uploaded = distinct.Distinct().ToDictionary(basis => basis, memory.Upload);
        bases = Array.ConvertAll(distinct, basis => uploaded[basis]);
        (State, Trial, Gradient, priorProduct) = (Repeated(layout.Start), Block(layout.Size), Block(layout.Size), Block(layout.Size));
        (levels, levelSlopes, precisions) = (
            Block(layout.Design.ColumnCount),
            Block(layout.Design.ColumnCount),
            Repeated(layout.CoefficientPrecisions)
        );
        (linear, densities, slopes, curvatures) = (Block(design.Rows), Block(design.Rows), Block(design.Rows), Block(design.Rows));
        (dispersions, totals, flags) = (Block(2 * layout.Parts.Count), Block(3), Block(1));
        LogDispersions = Matrix.Build(count, layout.Parts.Count, (_, j) => layout.Parts[j].Dispersion?.Start ?? 0);
        UploadDispersions();
        for (int j = 0; j < layout.Parts.Count; j += layout.Parts[j].Zeros is null ? 1 : 2)
        {
            var data = layout.Parts.Skip(j).Take(layout.Parts[j].Zeros is null ? 1 : 2).Select(part => part.Data)
                .Aggregate((one, other) => new([.. one.Y, .. other.Y], [.. one.Trials, .. other.Trials], [.. one.Offset, .. other.Offset]));
            likelihoods.Add(
                (
                    j,
                    new(
                        data.Upload(memory),
                        dispersions.SliceRows(2 * j, 2),
                        Own(linear),
                        Block(0),
                        Own(densities),
                        Own(slopes),
                        Own(curvatures)
                    )
                )
            );

            DeviceMatrix Own(DeviceMatrix rows) => rows.SliceRows(layout.FirstRow(j), data.Count);
        }

        DeviceMatrix Block(int rows) => memory.Matrix(rows, count);

        DeviceMatrix Repeated(double[] values) => memory.Upload(Matrix.Build(values.Length, count, (i, _) => values[i]));
    }

    public Device Device { get; }

    public Coupling? Coupling { get; }

    public int Count { get; }

    public DeviceMatrix State { get; }

    public DeviceMatrix Trial { get; }

    /// <summary>That of the state last differentiated.</summary>
    public DeviceMatrix Gradient { get; }

    /// <summary>A row for each chain, and a column for each part. Call <see cref="UploadDispersions"/> after changing it.</summary>
    public Matrix LogDispersions { get; }

    public DeviceMatrix Fields(in DeviceMatrix state) => state.SliceRows(0, layout.FieldSize);

    public DeviceMatrix Coefficients(in DeviceMatrix state) => state.SliceRows(layout.FieldSize, layout.CoefficientCount);

    public void UploadDispersions() =>
        Device.Write(
            Matrix
                .Build(
                    dispersions.Rows,
                    Count,
                    (row, chain) => row % 2 == 0 ? Math.Exp(LogDispersions[chain, row / 2]) : LogDispersions[chain, row / 2]
                )
                .Values,
            dispersions
        );

    /// <summary>The prior precision times a state.</summary>
    public DeviceMatrix ApplyPrior(in DeviceMatrix state)
    {
        Coupling?.Precision.Apply(Fields(state), Fields(priorProduct));
        Device.Run(new Hadamard(Coefficients(state), precisions, Coefficients(priorProduct)));
        return priorProduct;
    }

    public void Differentiate(in DeviceMatrix state)
    {
        Evaluate(state);
        Device.Run(new SparseProduct(transposed, slopes, bases.Length == 0 ? Gradient : levelSlopes));
        for (int k = 0; k < bases.Length; k++)
        {
            Device.Multiply(
                Operand.Transposed(bases[k]),
                levelSlopes.SliceRows(k * layout.Levels, layout.Levels),
                Gradient.SliceRows(k * layout.Nodes, layout.Nodes)
            );
        }

        if (bases.Length > 0)
        {
            Device.Run(new Combine(levelSlopes.SliceRows(bases.Length * layout.Levels, layout.CoefficientCount), Coefficients(Gradient)));
        }

        Device.Run(new Combine(ApplyPrior(state), Gradient, scale: -1, keep: 1));
    }

    /// <summary>The log likelihood and the log prior of the state last differentiated, less half the squares of any momentum.</summary>
    public double[] LogDensities(in DeviceMatrix state, DeviceMatrix? momentum = null)
    {
        sums.Dots(priorProduct, state, totals.Row(1));
        if (momentum is { } moving)
        {
            sums.Dots(moving, moving, totals.Row(2));
        }

        return Totals(squares: momentum is null ? 1 : 2);
    }

    /// <summary>The log likelihood of a state, and if asked the coefficients' log prior; never the fields'.</summary>
    public double[] LogLikelihoods(in DeviceMatrix state, bool withCoefficients)
    {
        Evaluate(state);
        Device.Run(new Hadamard(Coefficients(state), precisions, Coefficients(priorProduct)));
        sums.Dots(Coefficients(priorProduct), Coefficients(state), totals.Row(1));
        return Totals(squares: withCoefficients ? 1 : 0);
    }

    /// <summary>Each row's curvature, averaged over the chains.</summary>
    public double[] RowWeights()
    {
        Evaluate(State, withCurvature: true);
        return [.. Device.Read(curvatures).Values.Chunk(Count).Select(row => row.Average())];
    }

    /// <summary>The Metropolis test of each chain's <see cref="Trial"/>, which is kept if it passes. A NaN is a rejection.</summary>
    public (bool[] Accepted, double MeanProbability) Judge(IEnumerable<double> logRatios, Random[] randoms)
    {
        double[] probabilities = [.. logRatios.Select(logRatio => double.IsNaN(logRatio) ? 0 : Math.Exp(Math.Min(0, logRatio)))];
        bool[] accepted = [.. probabilities.Select((probability, chain) => randoms[chain].NextDouble() < probability)];
        Device.Write(Array.ConvertAll(accepted, isAccepted => isAccepted ? 1.0 : 0), flags);
        Device.Run(new CopyFlaggedColumns(Trial, flags, State));
        return (accepted, probabilities.Average());
    }

    private double[] Totals(int squares)
    {
        sums.Sum(densities, totals.Row(0));
        var read = Device.Read(totals);
        return
        [
            .. Enumerable
                .Range(0, Count)
                .Select(chain => read[0, chain] - (squares > 0 ? read[1, chain] / 2 : 0) - (squares > 1 ? read[2, chain] / 2 : 0)),
        ];
    }

    private void Evaluate(in DeviceMatrix state, bool withCurvature = false)
    {
        for (int k = 0; k < bases.Length; k++)
        {
            Device.Multiply(bases[k], state.SliceRows(k * layout.Nodes, layout.Nodes), levels.SliceRows(k * layout.Levels, layout.Levels));
        }

        if (bases.Length > 0)
        {
            Device.Run(new Combine(Coefficients(state), levels.SliceRows(bases.Length * layout.Levels, layout.CoefficientCount)));
        }

        Device.Run(new SparseProduct(design, bases.Length == 0 ? state : levels, linear));
        foreach (var (part, whole) in likelihoods)
        {
            var arguments = withCurvature ? whole : whole with { Curvature = whole.Variance };
            if (layout.Parts[part].Zeros is { } zeros)
            {
                Device.Run(new TwoPartColumns(zeros, arguments));
            }
            else
            {
                layout.Parts[part].Likelihood.Columns(Device, arguments);
            }
        }
    }
}
