namespace Tessera.Samplers;

/// <summary>
/// Columns of data for layers of rows, such as subjects' voxels. In each layer a column is an image or one number. They are
/// the response, always an image, NaN where it is unobserved; the trials; the offset; what multiplies each field; and the covariates.
/// </summary>
/// <param name="Images">The images, stacked.</param>
/// <param name="ImageOf">Column c's image in layer l is at c · layers + l, or −1 for a number.</param>
/// <param name="Numbers">A row for each column, and a column for each layer.</param>
internal readonly record struct StackColumns(DeviceMatrix Images, DeviceIndices ImageOf, DeviceMatrix Numbers)
{
    public const int Response = 0, Trials = 1, Offset = 2, FirstMultiplier = 3;
}

/// <param name="Segments">Those of one layer.</param>
/// <param name="Columns">The data.</param>
/// <param name="Fields">The fields that lie on the layers' own slots, stacked; it may have no rows.</param>
/// <param name="Coefficients">Begins with the covariates'.</param>
/// <param name="Extra">More of η for every row; it has no rows for none.</param>
/// <param name="Scores">Holds η, and then its score: for every layer, or as scratch for one at a time.</param>
/// <param name="Gradient">Receives the gradient in those fields.</param>
/// <param name="Partial">Receives, for each segment, the log likelihood and its gradient in each covariate's coefficient.</param>
/// <param name="LogDispersion">ln φ.</param>
/// <param name="IsGradient">1 for the gradients alone, and 0 for the log likelihood alone.</param>
internal readonly record struct StackArguments(
    Segments Segments,
    StackColumns Columns,
    DeviceMatrix Fields,
    DeviceMatrix Coefficients,
    DeviceMatrix Extra,
    DeviceMatrix Scores,
    DeviceMatrix Gradient,
    DeviceMatrix Partial,
    double LogDispersion,
    int IsGradient
);

/// <summary>
/// The log likelihood or its gradient, in one pass over the images. A segment stays in cache through several short loops.
/// </summary>
internal readonly struct StackLikelihood<TDensity>(StackArguments arguments) : IKernel where TDensity : struct, IDensity
{
    private readonly Segments segments = arguments.Segments;
    private readonly DeviceMatrix images = arguments.Columns.Images,
        numbers = arguments.Columns.Numbers,
        fields = arguments.Fields,
        coefficients = arguments.Coefficients;
    private readonly DeviceMatrix extra = arguments.Extra,
        scores = arguments.Scores,
        gradient = arguments.Gradient,
        partial = arguments.Partial;
    private readonly DeviceIndices imageOf = arguments.Columns.ImageOf;
    private readonly double logDispersion = arguments.LogDispersion;
    private readonly int isGradient = arguments.IsGradient,
        fieldCount = arguments.Fields.Rows / arguments.Segments.Blocks,
        sums = arguments.Partial.Rows / arguments.Segments.Count;

    public WorkGrid Grid => segments.Grid(cost: (80L + 10 * numbers.Rows) * numbers.Columns);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        for (int j = 0; j < sums; j++)
        {
            partial.Store<T>(row * sums + j, column, 0.0);
        }

        for (int layer = 0; layer < numbers.Columns; layer++)
        {
            int top = scores.Rows > segments.Blocks ? layer * segments.Blocks : 0;
            Predict<T>(layer, top, row, column);
            if (isGradient == 0)
            {
                partial.Store(row * sums, column, partial.Load<T>(row * sums, column) + Density<T>(layer, top, row, column));
            }
            else
            {
                Score<T>(layer, top, row, column);
                BackProject<T>(layer, top, row, column);
            }
        }
    }

    [MethodImpl(Hot)]
    private void Predict<T>(int layer, int top, int row, int lane) where T : struct, ILane<T>
    {
        int first = segments.First(row),
            end = segments.End(row),
            blocks = segments.Blocks,
            image = Source(StackColumns.Offset, layer, out T number);
        for (int block = first; block < end; block++)
        {
            scores.Store(
                top + block,
                lane,
                Value(image, number, block, lane) + (extra.Rows == 0 ? 0.0 : extra.Load<T>(layer * blocks + block, lane))
            );
        }

        for (int k = 0; k < fieldCount + sums - 1; k++)
        {
            T coefficient = k < fieldCount ? 0 : T.Read(coefficients, coefficients.Offset + k - fieldCount);
            image = Source(StackColumns.FirstMultiplier + k, layer, out number);
            for (int block = first; block < end; block++)
            {
                T effect = k < fieldCount ? fields.Load<T>(k * blocks + block, lane) : coefficient;
                scores.Store(
                    top + block,
                    lane,
                    T.MultiplyAdd(Value(image, number, block, lane), effect, scores.Load<T>(top + block, lane))
                );
            }
        }
    }

    [MethodImpl(Hot)]
    private T Density<T>(int layer, int top, int row, int lane) where T : struct, ILane<T>
    {
        int response = Source(StackColumns.Response, layer, out T _), trials = Source(StackColumns.Trials, layer, out T number);
        T total = 0.0, dispersion = Elementary.Exp<T>(logDispersion);
        for (int block = segments.First(row), end = segments.End(row); block < end; block++)
        {
            T y = images.Load<T>(response + block, lane);
            T density = TDensity.LogDensity(
                scores.Load<T>(top + block, lane),
                new(y, Value(trials, number, block, lane), dispersion, logDispersion),
                out _
            );
            total += T.IfLess(y, double.PositiveInfinity, density, 0.0);
        }

        return total;
    }

    [MethodImpl(Hot)]
    private void Score<T>(int layer, int top, int row, int lane) where T : struct, ILane<T>
    {
        int response = Source(StackColumns.Response, layer, out T _), trials = Source(StackColumns.Trials, layer, out T number);
        T dispersion = Elementary.Exp<T>(logDispersion);
        for (int block = segments.First(row), end = segments.End(row); block < end; block++)
        {
            T y = images.Load<T>(response + block, lane);
            TDensity.LogDensity(
                scores.Load<T>(top + block, lane),
                new(y, Value(trials, number, block, lane), dispersion, logDispersion),
                out T score
            );
            scores.Store(top + block, lane, T.IfLess(y, double.PositiveInfinity, score, 0.0));
        }
    }

    [MethodImpl(Hot)]
    private void BackProject<T>(int layer, int top, int row, int lane) where T : struct, ILane<T>
    {
        int first = segments.First(row), end = segments.End(row), blocks = segments.Blocks;
        for (int k = 0; k < fieldCount; k++)
        {
            int image = Source(StackColumns.FirstMultiplier + k, layer, out T number);
            for (int block = first; block < end; block++)
            {
                T before = layer == 0 ? 0.0 : gradient.Load<T>(k * blocks + block, lane);
                gradient.Store(
                    k * blocks + block,
                    lane,
                    T.MultiplyAdd(Value(image, number, block, lane), scores.Load<T>(top + block, lane), before)
                );
            }
        }

        for (int j = 1; j < sums; j++)
        {
            int image = Source(StackColumns.FirstMultiplier + fieldCount + j - 1, layer, out T number);
            T sum = 0.0;
            for (int block = first; block < end; block++)
            {
                sum = T.MultiplyAdd(Value(image, number, block, lane), scores.Load<T>(top + block, lane), sum);
            }

            partial.Store(row * sums + j, lane, partial.Load<T>(row * sums + j, lane) + sum);
        }
    }

    /// <summary>The first block of a column's image; below zero if it is a number.</summary>
    [MethodImpl(Inline)]
    private int Source<T>(int index, int layer, out T number) where T : struct, ILane<T>
    {
        number = numbers.Read<T>(index, layer);
        return T.Read(imageOf, index * numbers.Columns + layer) * segments.Blocks;
    }

    [MethodImpl(Inline)]
    private T Value<T>(int image, T number, int block, int lane)
        where T : struct, ILane<T> => image < 0 ? number : images.Load<T>(image + block, lane);
}
