namespace Tessera.Samplers;

/// <summary>The Krylov route for a <see cref="LatentModel"/> whose large fields are all intrinsic autoregressions on one graph.</summary>
internal sealed class KrylovSampler : ILatentSampler
{
    public const int MostCoefficients = 1000;
    private const int DefaultWarmup = 200;

    private readonly Workspace memory;
    private readonly LatentModel latent;
    private readonly ChainSettings settings;
    private readonly FieldModel model;
    private readonly HamiltonianFieldChains chains;
    private readonly DrawBlock block;
    private readonly double[] slots;

    /// <param name="device">Where to compute.</param>
    /// <param name="latent">A model that it <see cref="Takes"/>.</param>
    /// <param name="unit">The unit of η.</param>
    /// <param name="settings">The chains.</param>
    /// <param name="cancellation">Stops the set-up.</param>
    public KrylovSampler(Device device, LatentModel latent, double unit, ChainSettings settings, CancellationToken cancellation)
    {
        (memory, this.latent, this.settings) = (new(device), latent, settings);
        var (design, large) = (latent.Design.ToSparse(), latent.Fields.First(field => field.Pieces is not null));
        int[] starts = [.. latent.Fields.Select((_, k) => latent.Fields.Take(k).Sum(field => field.Size))];
        var small = latent
            .Fields.Index()
            .Where(field => field.Item.Pieces is null)
            .Select(field => Columns(field.Index))
            .Aggregate((left, right) => left.Beside(right));
        var rows = new VectorSpace(memory, Tile.Count(design.Rows, VectorSpace.Width));
        var (data, padding) = (latent.Data, new double[rows.Blocks * VectorSpace.Width - design.Rows]);
        var images = rows.Vector(3);
        device.Write([.. data.Y, .. padding.Select(_ => double.NaN), .. data.Trials, .. padding, .. data.Offset, .. padding], images);

        bool hasIntercept = latent.Fields[0].Size > 0 && small.Transpose().SelectRows([0]).Values.Count(value => value == 1) == design.Rows;
        var start = new double[small.ColumnCount];
        start.AsSpan(0, hasIntercept ? 1 : 0).Fill(latent.StartingPredictor.Average() - data.Offset.Average());
        model = new(
            latent.Likelihood,
            rows,
            new(images, memory.Upload([0, 1, 2]), memory.Matrix(3, 1)),
            new GraphOperator(memory, large.Parts[0].Structure),
            large.Pieces!,
            [.. from field in latent.Fields.Index()
                where field.Item.Pieces is not null
                let columns = Columns(field.Index)
                select new LargeField(
                    field.Item.Hyperparameters[0],
                    hasIntercept && columns.Values.All(value => value == 1) ? 0 : -1,
                    unit / columns.Values.Max(Math.Abs),
                    columns
                ),
            ],
            [.. latent.Fields.Where(field => field.Pieces is null)],
            small,
            FieldModel.UnitsOf(small, unit),
            start,
            latent.Dispersion);
        (chains, slots) = (new(model, settings, cancellation), new double[model.Structure.Slots]);
        block = new(settings.Chains, 1, design.ColumnCount, latent.Hyperparameters.Length);

        SparseMatrix Columns(int k) =>
            SparseAlgebra.FromEntries(
                design.Rows,
                latent.Fields[k].Size,
                design.Where((_, column) => (uint)(column - starts[k]) < latent.Fields[k].Size).Entries(0, -starts[k])
            );
    }

    public string Method => chains.Method;

    public int WarmupLength => settings.Warmup ?? DefaultWarmup;

    public int WarmupDone => Math.Min(chains.Iterations, WarmupLength);

    public static bool Takes(LatentModel latent) =>
        latent.Fields.Any(field => field.Pieces is not null)
        && latent.Fields.All(field => field.Hidden == 0 && field.Matern is null)
        && latent.Fields.Where(field => field.Pieces is null).Sum(field => field.Size) is > 0 and <= MostCoefficients;

    public bool WarmUp()
    {
        bool isLeft = WarmupDone < WarmupLength;
        (isLeft ? chains : null)?.Step(isAdapting: true);
        return isLeft;
    }

    /// <summary>The chains have the large fields first. The block has everything in the model's order.</summary>
    public DrawBlock Advance()
    {
        chains.Step(isAdapting: false);
        for (int chain = 0; chain < settings.Chains; chain++)
        {
            Span<double> coefficients = chains.Coefficients(chain),
                others = chains.Theta(chain).AsSpan(model.Fields.Count),
                values = block.Latent.Row(chain),
                theta = block.Hyper.Row(chain);
            int large = 0;
            foreach (var field in latent.Fields)
            {
                if (field.Pieces is null)
                {
                    Move(ref coefficients, field.Size, ref values);
                    Move(ref others, field.Hyperparameters.Count, ref theta);
                    continue;
                }

                memory.Device.Read(model.Structure.Space.Member(chains.Fields(chain).Stack, large), slots);
                for (int node = 0; node < field.Size; node++)
                {
                    values[node] = slots[model.Structure.SlotOf[node]];
                }

                theta[0] = chains.Theta(chain)[large++];
                values = values[field.Size..];
                theta = theta[1..];
            }

            others.CopyTo(theta);
            block.LogPosterior[chain] = chains.LogPosterior(chain);
        }

        return block;

        static void Move(ref Span<double> source, int count, ref Span<double> target)
        {
            source[..count].CopyTo(target);
            source = source[count..];
            target = target[count..];
        }
    }

    public void Transfer(SamplerState state) => chains.Transfer(state);

    public void Dispose() => memory.Dispose();
}
