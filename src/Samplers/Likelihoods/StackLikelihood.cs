using Tessera.Samplers.Krylov;

namespace Tessera.Samplers.Likelihoods;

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
    private const int Width = VectorSpace.Width;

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

        int first = segments.First(row), length = (segments.End(row) - first) * Width;
        for (int layer = 0; layer < numbers.Columns; layer++)
        {
            var eta = new VectorFrom(scores, (scores.Rows > segments.Blocks ? layer * segments.Blocks : 0) + first, column);
            Predict<T>(eta, layer, first, column, length);
            if (isGradient == 0)
            {
                partial.Store(row * sums, column, partial.Load<T>(row * sums, column) + Density<T>(eta, layer, first, column, length));
            }
            else
            {
                Score<T>(eta, layer, first, column, length);
                BackProject<T>(eta, layer, row, column, length);
            }
        }
    }

    /// <summary>Whatever is one number in this layer is added up first, and takes no pass of its own.</summary>
    [MethodImpl(Hot)]
    private void Predict<T>(VectorFrom eta, int layer, int first, int lane, int length) where T : struct, ILane<T>
    {
        int image = Source(StackColumns.Offset, layer, out T number), blocks = segments.Blocks;
        T level = image < 0 ? number : 0.0;
        for (int j = 0; j < sums - 1; j++)
        {
            if (Source(StackColumns.FirstMultiplier + fieldCount + j, layer, out number) < 0)
            {
                level += number * T.Read(coefficients, coefficients.Offset + j);
            }
        }

        var more = new VectorFrom(extra, layer * blocks + first, lane);
        for (int at = 0, hasMore = extra.Rows; at < length; at += Width)
        {
            eta.Store(at, hasMore == 0 ? level : level + more.Load<T>(at));
        }

        if (image >= 0)
        {
            eta.AddScaled<T>(new(images, image + first, lane), 1.0, length);
        }

        for (int k = 0; k < fieldCount + sums - 1; k++)
        {
            image = Source(StackColumns.FirstMultiplier + k, layer, out number);
            VectorFrom multiplier = new(images, image + first, lane), effect = new(fields, k * blocks + first, lane);
            if (k < fieldCount)
            {
                eta.AddProduct(effect, image, multiplier, number, length);
            }
            else if (image >= 0)
            {
                eta.AddScaled<T>(multiplier, T.Read(coefficients, coefficients.Offset + k - fieldCount), length);
            }
        }
    }

    [MethodImpl(Hot)]
    private T Density<T>(VectorFrom eta, int layer, int first, int lane, int length) where T : struct, ILane<T>
    {
        int response = Source(StackColumns.Response, layer, out T _), image = Source(StackColumns.Trials, layer, out T number);
        VectorFrom responses = new(images, response + first, lane), trials = new(images, image + first, lane);
        T total = 0.0, dispersion = Elementary.Exp<T>(logDispersion);
        for (int at = 0; at < length; at += Width)
        {
            T y = responses.Load<T>(at), count = image < 0 ? number : trials.Load<T>(at);
            T density = TDensity.LogDensity(eta.Load<T>(at), new(y, count, dispersion, logDispersion), out _);
            total += T.IfLess(y, double.PositiveInfinity, density, 0.0);
        }

        return total;
    }

    [MethodImpl(Hot)]
    private void Score<T>(VectorFrom eta, int layer, int first, int lane, int length) where T : struct, ILane<T>
    {
        int response = Source(StackColumns.Response, layer, out T _), image = Source(StackColumns.Trials, layer, out T number);
        VectorFrom responses = new(images, response + first, lane), trials = new(images, image + first, lane);
        T dispersion = Elementary.Exp<T>(logDispersion);
        for (int at = 0; at < length; at += Width)
        {
            T y = responses.Load<T>(at), count = image < 0 ? number : trials.Load<T>(at);
            TDensity.LogDensity(eta.Load<T>(at), new(y, count, dispersion, logDispersion), out T score);
            eta.Store(at, T.IfLess(y, double.PositiveInfinity, score, 0.0));
        }
    }

    [MethodImpl(Hot)]
    private void BackProject<T>(VectorFrom score, int layer, int row, int lane, int length) where T : struct, ILane<T>
    {
        int first = segments.First(row);
        for (int k = 0; k < fieldCount; k++)
        {
            var target = new VectorFrom(gradient, k * segments.Blocks + first, lane);
            for (int at = 0; at < length && layer == 0; at += Width)
            {
                target.Store<T>(at, 0.0);
            }

            int image = Source(StackColumns.FirstMultiplier + k, layer, out T number);
            target.AddProduct(score, image, new(images, image + first, lane), number, length);
        }

        T total = 0.0;
        for (int at = 0; at < length; at += Width)
        {
            total += score.Load<T>(at);
        }

        for (int j = 1; j < sums; j++)
        {
            int image = Source(StackColumns.FirstMultiplier + fieldCount + j - 1, layer, out T number);
            var multiplier = new VectorFrom(images, image + first, lane);
            T sum = image < 0 ? number * total : 0.0;
            for (int at = 0; at < length && image >= 0; at += Width)
            {
                sum = T.MultiplyAdd(multiplier.Load<T>(at), score.Load<T>(at), sum);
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

    /// <summary>A vector from one of its blocks on, which spares a loop the arithmetic of rows.</summary>
    [method: MethodImpl(Inline)]
    private readonly struct VectorFrom(DeviceMatrix vector, int block, int lane)
    {
        private readonly DeviceMatrix matrix = vector;
        private readonly int start = vector.At(block, lane);

        [MethodImpl(Inline)]
        public T Load<T>(int at) where T : struct, ILane<T> => T.Load(matrix, start + at);

        [MethodImpl(Inline)]
        public void Store<T>(int at, T value) where T : struct, ILane<T> => T.Store(matrix, start + at, value);

        [MethodImpl(Inline)]
        public void AddScaled<T>(VectorFrom source, T scale, int length) where T : struct, ILane<T>
        {
            for (int at = 0; at < length; at += Width)
            {
                Store(at, T.MultiplyAdd(source.Load<T>(at), scale, Load<T>(at)));
            }
        }

        /// <summary>Adds the source times a column: an image, or if <paramref name="image"/> is below zero, a number.</summary>
        [MethodImpl(Inline)]
        public void AddProduct<T>(VectorFrom source, int image, VectorFrom values, T number, int length) where T : struct, ILane<T>
        {
            for (int at = 0; at < length; at += Width)
            {
                Store(at, T.MultiplyAdd(source.Load<T>(at), image < 0 ? number : values.Load<T>(at), Load<T>(at)));
            }
        }
    }
}
