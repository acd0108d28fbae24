namespace Tessera.Samplers;

/// <summary>
/// All of a latent model that does not change with its hyperparameters, on the device and in the order of the Cholesky
/// factor of K = ZᵀWZ + Q(θ).
/// </summary>
internal sealed class SparseStructure : IDisposable
{
    private readonly Workspace memory;
    private readonly (PriorPart Part, int FirstHyper)[] parts;
    private readonly int[] firstHypers;

    /// <param name="device">Where to compute.</param>
    /// <param name="model">The model.</param>
    /// <param name="lanes">The largest batch that will be factored.</param>
    /// <param name="requireRoom">Is told how many numbers the model needs, as soon as that is known, and may refuse.</param>
    public SparseStructure(Device device, LatentModel model, int lanes, Action<double> requireRoom)
    {
        (Device, Model, memory) = (device, model, new(device));
        int[] starts = Starts(model.Fields.Select(field => field.Size));
        firstHypers = Starts(model.Fields.Select(field => field.Hyperparameters.Count));
        Size = starts[^1];
        parts = [.. model.Fields.SelectMany((field, k) => field.Parts.Select(part => (part, firstHypers[k])))];
        SparseMatrix[] structures = [.. model.Fields.SelectMany((field, k) =>
            field.Parts.Select(part => SparseAlgebra.FromEntries(Size, Size, part.Structure.Entries(starts[k], starts[k]))))];
        int[] visible = [.. model.Fields.SelectMany((field, k) => Enumerable.Range(starts[k], field.Size - field.Hidden))];
        int[] firstConstraints = Starts(model.Fields.Select(field => field.Constraints.Rows));
        ConstraintCount = firstConstraints[^1];

        // Two batches of factors, with their constraints and vectors; and each pair of coefficients in a row, several times.
        bool isDense = DenseDesign.Suits(model.Design, Size);
        var processes = model.Fields.Index().Where(field => field.Item.Matern is not null).ToList();
        double width = DeviceMatrix.Pad(lanes) | DeviceMatrix.Alignment;
        double pairs = (isDense ? 1.2 * model.Data.Count * Size + (width + 4) * Size * Size / 2 : 7 * model.Design.PairCount())
            + processes.Sum(field => (2 * width + 6) * field.Item.Size * field.Item.Size);
        double besideFactors = pairs + width * ((2.0 * ConstraintCount + 12) * Size + 8.0 * model.Data.Count);
        requireRoom(besideFactors);
        var z = isDense ? null : Renumber(model.Design.ToSparse(), visible);
        SparseMatrix[] fullBlocks = [.. processes.Select(field =>
            SparseAlgebra.FromEntries(Size, Size, SparseMatrix.Full(field.Item.Size).Entries(starts[field.Index], starts[field.Index])))];
        var pattern = z is null ? SparseMatrix.Full(Size) : Pattern(z, [.. structures, .. fullBlocks]);
        Cholesky = new(memory, pattern, entries => requireRoom(besideFactors + (2.2 * width + 4) * entries));
        int[] position = Cholesky.Layout.Position;
        Visible = Array.ConvertAll(visible, index => position[index]);
        Design = z is null
            ? new DenseDesign(memory, model.Design, Visible, Cholesky)
            : new SparseDesign(memory, Renumber(z, position), Cholesky);
        Data = model.Data.Upload(memory);
        Processes =
        [
            .. processes.Select(field => new MaternPrecision(
                memory,
                field.Item.Matern!,
                firstHypers[field.Index],
                Cholesky,
                position[starts[field.Index]..starts[field.Index + 1]]
            )),
        ];
        var rowProducts = Design.TakeRowProducts();
        Assembly = Interruption
            .Abandonable(Cholesky.Slots / 50, () => Stack(rowProducts, Cholesky.Assembly(structures).Transpose()).Transpose())
            .Upload(memory);
        Prior = SparseAlgebra
            .FromEntries(
                Size,
                Size * parts.Length,
                structures.SelectMany(
                    (structure, m) =>
                        structure.Entries().Select(entry => (position[entry.Row], position[entry.Column] * parts.Length + m, entry.Value))
                )
            )
            .Upload(memory);
        Constraints = SparseAlgebra
            .FromEntries(
                ConstraintCount * Size,
                1,
                model.Fields.SelectMany(
                    (field, k) =>
                        field
                            .Constraints.Entries(firstConstraints[k], starts[k])
                            .Select(entry => (entry.Row * Size + position[entry.Column], 0, entry.Value))
                )
            )
            .Upload(memory);
    }

    public Device Device { get; }

    public LatentModel Model { get; }

    public SparseCholesky Cholesky { get; }

    /// <summary>The number of coefficients, the hidden ones included.</summary>
    public int Size { get; }

    public int PartCount => parts.Length;

    public int ConstraintCount { get; }

    /// <summary>Where each column of the model's design lies in the factor's order.</summary>
    public int[] Visible { get; }

    public DeviceMatrix Data { get; }

    public IFactorDesign Design { get; }

    /// <summary>The fields whose precision is not a sum of parts.</summary>
    public MaternPrecision[] Processes { get; }

    /// <summary>From each observation's weight, then each part's, to the values of K.</summary>
    public DeviceSparse Assembly { get; }

    /// <summary>The parts' structures, interleaved: column j · PartCount + m is column j of part m.</summary>
    public DeviceSparse Prior { get; }

    /// <summary>One column: the constraints' rows, end to end.</summary>
    public DeviceSparse Constraints { get; }

    public double Weight(int part, ReadOnlySpan<double> theta, bool withAnchors) =>
        parts[part].Part.IsAnchor && !withAnchors ? 0 : parts[part].Part.Weight(theta[parts[part].FirstHyper..]);

    /// <summary>ln p(θ) + ½ ln |Q(θ)|, but for the <see cref="Processes"/>.</summary>
    public double HyperTerms(ReadOnlySpan<double> theta)
    {
        double sum = 0;
        for (int k = 0; k < Model.Fields.Count; k++)
        {
            sum += Model.Fields[k].LogDeterminant(theta[firstHypers[k]..]) / 2;
        }

        for (int k = 0; k < theta.Length; k++)
        {
            sum += Model.Hyperparameters[k].LogPrior(theta[k]);
        }

        return sum;
    }

    public void Dispose() => memory.Dispose();

    private static int[] Starts(IEnumerable<int> sizes) =>
        [.. sizes.Aggregate(new List<int> { 0 }, (starts, size) => [.. starts, starts[^1] + size])];

    private static SparseMatrix Stack(SparseMatrix top, SparseMatrix bottom) => new(
        top.ColumnCount,
        [.. top.RowStarts, .. bottom.RowStarts.Skip(1).Select(start => start + top.Columns.Length)],
        [.. top.Columns, .. bottom.Columns],
        [.. top.Values, .. bottom.Values]);

    private SparseMatrix Renumber(SparseMatrix matrix, int[] columns) =>
        new(Size, matrix.RowStarts, Array.ConvertAll(matrix.Columns, column => columns[column]), matrix.Values);

    /// <summary>Where ZᵀZ or any structure has an entry, whatever may cancel.</summary>
    [MethodImpl(Hot)]
    private SparseMatrix Pattern(SparseMatrix z, SparseMatrix[] structures)
    {
        var (users, builder, seenBy) = (z.Transpose(), new SparseMatrix.Builder(Size), new int[Size]);
        for (int j = 0; j < Size; j++)
        {
            Add(j, [j]);
            foreach (int row in users.ColumnsOf(j))
            {
                Add(j, z.ColumnsOf(row));
            }

            foreach (var structure in structures)
            {
                Add(j, structure.ColumnsOf(j));
            }

            builder.EndRow();
        }

        return builder.Build().Transpose();

        void Add(int j, ReadOnlySpan<int> columns)
        {
            foreach (int column in columns)
            {
                builder.Add(column, seenBy[column] == j + 1 ? 0 : 1);
                seenBy[column] = j + 1;
            }
        }
    }
}
