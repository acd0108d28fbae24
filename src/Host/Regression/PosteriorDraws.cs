using Tessera.Models.Regression;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Mcmc;

namespace Tessera.Host.Regression;

/// <summary>
/// What is kept of a run: every draw of the reported parameters, and evenly spaced draws of the whole latent field.
/// The spacing starts as wide as the planned run needs, and doubles if a longer one outgrows the budget.
/// </summary>
/// <param name="chains">The number of chains.</param>
internal sealed class PosteriorDraws(int chains)
{
    private const long FieldBudget = 1 << 26;
    private const int FewestFields = 400, MostFields = 20_000;

    /// <summary>For each draw: every chain's log posterior and parameters.</summary>
    public List<Matrix> Reported { get; init; } = [];

    /// <summary>For draws 0, spacing, 2 · spacing, …: every chain's field, then its unbounded hyperparameters.</summary>
    public List<Matrix> Fields { get; init; } = [];

    public int Spacing { get; set; } = 1;

    public int Chains => chains;

    public int Count => Reported.Count;

    /// <summary>The numbers held at the peak, when the fields are also on the device.</summary>
    public static double Footprint(int chains, int draws, int parameters, int fieldSize) =>
        2.0 * chains * (draws * (parameters + 4.0) + (double)Math.Min(draws, FieldLimit(chains, fieldSize)) * fieldSize);

    /// <summary>Chooses the spacing for a run that has not begun.</summary>
    public void Plan(int draws, ISampledModel model) => Spacing = Tile.Count(draws, FieldLimit(chains, model.DrawSize));

    public void Append(DrawBlock block, ISampledModel model)
    {
        for (int t = 0; t < block.Length; t++)
        {
            Grow(model);
            for (int chain = 0; chain < chains; chain++)
            {
                Set(Count - 1, chain, block, chain * block.Length + t, model);
            }
        }
    }

    /// <summary>Makes room for one more draw of each chain.</summary>
    public void Grow(ISampledModel model)
    {
        int size = model.DrawSize;
        if (Count % Spacing == 0 && Fields.Count == FieldLimit(chains, size))
        {
            var even = Fields.Where((_, i) => i % 2 == 0).ToList();
            Fields.Clear();
            Fields.AddRange(even);
            Spacing *= 2;
        }

        if (Count % Spacing == 0)
        {
            Fields.Add(new(chains, size));
        }

        Reported.Add(new(chains, 1 + model.ParameterNames.Count));
    }

    /// <summary>Takes one row of a block as a chain's draw.</summary>
    [MethodImpl(Hot)]
    public void Set(int draw, int chain, DrawBlock block, int row, ISampledModel model)
    {
        var reported = Reported[draw].Row(chain);
        reported[0] = block.LogDensity[row];
        model.Report(block.Latent.Row(row), block.Hyper.Row(row), reported[1..]);
        if (draw % Spacing == 0)
        {
            block.Latent.Row(row).CopyTo(Fields[draw / Spacing].Row(chain));
            block.Hyper.Row(row).CopyTo(Fields[draw / Spacing].Row(chain)[block.Latent.Columns..]);
        }
    }

    /// <summary>Forgets the draws beyond the first <paramref name="count"/>.</summary>
    public void Truncate(int count)
    {
        Reported.RemoveRange(count, Count - count);
        int fields = Tile.Count(count, Spacing);
        Fields.RemoveRange(fields, Fields.Count - fields);
    }

    /// <summary>A row for each chain. Parameter −1 is the log posterior.</summary>
    public Matrix Parameter(int index, int count) => Matrix.Build(chains, count, (chain, t) => Reported[t][chain, 1 + index]);

    /// <summary>At most about <paramref name="count"/> of the kept fields, evenly spaced.</summary>
    public PosteriorDraws Thinned(int count)
    {
        int times = Math.Min(Fields.Count, Tile.Count(count, chains));
        return new(chains) { Fields = [.. Enumerable.Range(0, times).Select(i => Fields[(int)((long)i * Fields.Count / times)])] };
    }

    /// <summary>Some elements of the kept fields.</summary>
    public PosteriorDraws Only(int[] elements) =>
        new(chains)
        {
            Fields = Fields.ConvertAll(fields => Matrix.Build(chains, elements.Length, (chain, j) => fields[chain, elements[j]])),
        };

    /// <summary>The kept fields, one in each row, in the order of <see cref="UploadFields"/>.</summary>
    public Matrix Stacked() => new(Fields.Count * chains, Fields[0].Columns, [.. Fields.SelectMany(fields => fields.Values)]);

    /// <summary>One element of each kept field, in the order of <see cref="UploadFields"/>.</summary>
    public double[] FieldElement(int index) => [.. Fields.SelectMany(fields => fields.Column(index))];

    /// <summary>
    /// φ, ln φ and the shape of each kept field, in the order of <see cref="UploadFields"/>. The fields must end with them.
    /// </summary>
    public Matrix FamilyParameters(CompiledRegression model)
    {
        var parameters = new Matrix(StackedLikelihood.DispersionRows, Fields.Count * chains);
        for (int draw = 0; draw < parameters.Columns; draw++)
        {
            var field = Fields[draw / chains].Row(draw % chains);
            parameters[0, draw] = Math.Exp(model.LogDispersionAt(field));
            parameters[1, draw] = model.LogDispersionAt(field);
            parameters[2, draw] = model.ShapeAt(field) ?? 0;
        }

        return parameters;
    }

    /// <summary>The first <paramref name="size"/> elements of the kept fields, with a column for each draw.</summary>
    [MethodImpl(Hot)]
    public DeviceMatrix UploadFields(Workspace memory, int size)
    {
        const int Band = 64;
        var uploaded = memory.Matrix(size, Fields.Count * chains);
        var band = new Matrix(Band, uploaded.Columns);
        for (int first = 0; first < size; first += Band)
        {
            int rows = Math.Min(Band, size - first);
            for (int draw = 0; draw < uploaded.Columns; draw++)
            {
                var field = Fields[draw / chains].Row(draw % chains);
                for (int i = 0; i < rows; i++)
                {
                    band[i, draw] = field[first + i];
                }
            }

            memory.Device.Write(band.Values.AsSpan(0, rows * band.Columns), uploaded.SliceRows(first, rows));
        }

        return uploaded;
    }

    private static int FieldLimit(int chains, int size) =>
        Tile.Count((int)Math.Clamp(FieldBudget / size, FewestFields, MostFields), chains);
}
